"""Recognition of labels: words that tables often use, and numbers that follow a pattern."""

import re
from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise

from common.channel.files.cells import Cell

INPUT, OUTPUT = "input", "output"


def _any_of(*lines: str) -> re.Pattern[str]:
    """Return a pattern that matches any of the space-separated words. An underscore stands for a space."""
    return re.compile("|".join(" ".join(lines).split()).replace("_", " "), re.IGNORECASE)


_SIDES = {
    INPUT: _any_of(
        "in inputs? tx sent send transmit(ted)? from source src true truth actual real reference ref gold",
        "target expected stimul(us|i) stim presented spoken intended written",
        "gesendet eingang eingabe entr.e envoy. [éÉ]mis entrada enviado",
    ),
    OUTPUT: _any_of(
        "out outputs? rx received? recv rcvd to dst pred predict(ed|ions?) responses? resp heard perceived",
        "reported decoded detected classified recogni[sz]ed estimated guess(ed)?",
        "empfangen ausgang ausgabe sortie re[çc]u salida recibido",
    ),
}
_AXIS = _any_of(
    "x y id nr index idx symbols? rows? unnamed state labels? class(es)? category name key digit value",
    "code level tone freq(uency)? dose snr signal voltage amplitude power distance db hz khz mv",
    "as the of is are",
)
SENT = _any_of("(.*_)?(sent|transmitted|inputs?|tx|stimul(us|i)|presented|actual|gesendet)(_.*)?")
PREDICTED = _any_of("(.*_)?(pred|predict(ed|ions?)|classified)(_.*)?")
TOTAL = _any_of(
    "(row_|col_|column_|grand_)?(totals?|sums?)(_.*)? Σ ∑ summe gesamt(ergebnis)? somme suma soma totale",
    "totaal итого всего сумма 合計 合计 总计",
)
SCORE = _any_of(
    "(.*_)?(recall|precision|accuracy|acc|sensitivity|specificity|support|score|rate|mean|average|avg)(_.*)?",
    "(.*_)?(prior|pmf|distribution|marginal|weights?|entropy|overall)(_.*)? all mittel(wert)? moyenne",
    "f1 [tf][pn]r [pn]pv class_error %_\\D+ \\D\\D+_% (percent|pct)_.+",
    "(p|pr|q)_(x|y|x_x|in|input) p[xy] input_prob.*",
)
COUNT = _any_of("n # counts?(_.*)? freq(uency)? times num(ber)?(_.*)? trials samples occurrences anzahl size")
SHARE = _any_of("p(_y_x)? prob(ability)? share proportion percent weight")
CLOCK = _any_of("(.*_)?(t|i|time|timestamp|ts|date|seq|index|id|trial|use)")
MEASURED = _any_of("(.*_)?(rssi?|snr|sinr|rsrp|rsrq|lqi|dbm|signal|strength|quality|time|power|level)(_.*)?")
ASIDE = _any_of("src source from dst to .+_(addr.*|ip|port|err.*|count|total|len.*|freq.*|gain|crc|ok)")
CAUSE = _any_of("secret want(ed)? wrote write exp sending din tx(d|data|bit|byte)")
EFFECT = _any_of("obs observ.* measure.* got read(ing|back)? leak.* dout rx(d|data|bit|byte) timing cycles")
SPECIAL = _any_of("e eras.* los[st] none null idle off other blank silen.* noise unknown (rej|miss|drop).*")


@lru_cache(4096)
def says(kind: re.Pattern[str], name: Cell) -> bool:
    """Return whether a name matches a word list, ignoring case and punctuation."""
    return name.is_word and bool(kind.fullmatch(" ".join(re.findall(r"[^\W_]+|[%∑#]", name.text[:80]))))


def side(name: str) -> str:
    """Return INPUT for a name such as ``sent`` or ``x0``, OUTPUT for ``Predicted cat`` or ``y``, or ""."""
    words = _words(name)
    sides = [side for side, kind in _SIDES.items() if any(map(kind.fullmatch, words))]
    return sides[0] if len(sides) == 1 else {"x": INPUT, "y": OUTPUT}.get("".join(words).lower(), "")


def role(name: Cell) -> tuple[str, int]:
    """Return the side of a log's column, and a rank: 2 for ``tx``, 1 for ``wrote``, 0 for ``tx_power``."""
    if known := side(name.text):
        return known, 0 if says(MEASURED, name) or says(ASIDE, name) or says(CLOCK, name) else 2
    return (INPUT, 1) if says(CAUSE, name) else (OUTPUT, 1) if says(EFFECT, name) else ("", 0)


def shared_side(labels: Sequence[Cell]) -> str:
    """Return the `side` of a word that all the labels share, as in ``true cat, true dog``."""
    words = [set(_words(label.text)) for label in labels]
    return side(" ".join(set.intersection(*words))) if words else ""


def is_axis(name: Cell) -> bool:
    r"""Return whether a name is typical of a table's top left corner: ``true class``, ``x\y``."""
    words = _words(re.sub(r"[(\[].*", "", name.text[:80]))
    known = bool(words) and all(any(kind.fullmatch(w) for kind in (*_SIDES.values(), _AXIS)) for w in words)
    numbered = re.search(r"\d", name.text) and not re.fullmatch(r"(?i)row_0|unnamed: 0", name.text)
    divided = re.search(r"[^\W\d]\W{0,3}[\\/|]\W{0,3}[^\W\d]", name.text[:80])
    return name.is_word and ((known and not numbered) or bool(divided))


def are_alike(names: Sequence[Cell]) -> bool:
    """Return whether the names are words that differ only in a number: ``y0, y1, y2``."""
    stems = {re.sub(r"\d+", "0", name.text[:80]) for name in names}
    return len(names) > 1 and len(stems) == 1 and "0" in stems.pop() and names[0].is_word


def are_symbols(names: Sequence[Cell], ordered: bool = True) -> bool:
    """Return whether numbers could name symbols: 0 1 2, or 1 2 3, or 00 01 10 11, or -3 -1 1 3."""
    if len(names) < 2 or not all(name.is_number for name in names):
        return False
    names = names if ordered else sorted(names, key=lambda name: name.amount)
    texts, values = [name.text for name in names], [name.amount for name in names]
    counting = [str(i) for i in range(len(names) + 1)]
    binary = [f"{i:0{len(texts[0])}b}"[-len(texts[0]) :] for i in range(len(names))]
    balanced = values == sorted({-value for value in values})
    return balanced or (texts in (counting[:-1], counting[1:], binary) and are_distinct(names))


def are_rising(names: Sequence[Cell]) -> bool:
    """Return whether the names are strictly increasing numbers."""
    return all(a.is_number and b.is_number and a.amount < b.amount for a, b in pairwise(names))


def are_scale(names: Sequence[Cell]) -> bool:
    """Return whether the numbers have a constant difference or ratio: 10 20 30, or 400 200 100."""
    steps = list(pairwise(name.amount for name in names))
    patterns = {round(b - a, 9) for a, b in steps}, {round(b / a, 9) if a else None for a, b in steps}
    return len(names) > 2 and are_distinct(names) and any(len(pattern) == 1 for pattern in patterns)


def are_distinct(names: Sequence[Cell]) -> bool:
    """Return whether no name is empty or repeated."""
    return len({name.text for name in names} - {""}) == len(names)


def repeat(some: Sequence[Cell], others: Sequence[Cell]) -> bool:
    """Return whether both lists have distinct labels, and one list contains the other."""
    fewer, more = sorted(({name.symbol for name in names} for names in (some, others)), key=len)
    return len(fewer) > 1 and fewer <= more and are_distinct(some) and are_distinct(others)


def _words(name: str) -> list[str]:
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name[:80]))
