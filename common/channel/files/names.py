"""What the names of inputs and outputs tend to look like."""

import re
from collections.abc import Sequence

from common.channel.files.cells import Cell

_AXIS = re.compile(
    r"(?i)[xy]|in|tx|rx|id|from|index|sent|received|(in|out)puts?|symbols?|row(_0|s)?|unnamed: 0"
    r"|source|state|true|actual|eingang|gesendet|entr.e|entrada|.*\w ?[\\/|] ?\w.*"
)
_TOTAL = re.compile(
    r"(?i)(row |column |grand )?(totals?|sums?):?|all|Σ|∑|summe|gesamt(ergebnis)?"
    r"|somme|suma|soma|totale|totaal|итого|всего|сумма|合計|合计|总计"
)


def is_axis(name: Cell) -> bool:
    r"""Whether this is what people put in a table's top left corner: ``sent``, ``x\y``."""
    return name.is_word and bool(_AXIS.fullmatch(name.text[:100]))


def is_total(name: Cell) -> bool:
    """Whether this names a row or column of totals."""
    return bool(_TOTAL.fullmatch(name.text))


def are_alike(names: Sequence[Cell]) -> bool:
    """Whether these are words that differ only in a number: ``y0, y1, y2``."""
    stems = {re.sub(r"\d+", "0", name.text) for name in names}
    return len(names) > 1 and len(stems) == 1 and "0" in stems.pop() and names[0].is_word


def are_symbols(names: Sequence[Cell]) -> bool:
    """Whether these numbers could name symbols: 0 1 2, or 1 2 3, or 00 01 10 11, or -3 -1 1 3."""
    texts, values = [name.text for name in names], [name.value or 0 for name in names]
    counting = [str(i) for i in range(len(names) + 1)]
    binary = [f"{i:0{len(texts[0])}b}" for i in range(len(names))] if texts else []
    levels = all(name.is_number for name in names) and values == sorted({-value for value in values})
    return len(names) > 1 and (texts in (counting[:-1], counting[1:], binary) or levels)


def are_levels(names: Sequence[Cell]) -> bool:
    """Whether these numbers rise, as a scale's do, and are not a row of probabilities or percentages."""
    values = [name.value or 0 for name in names]
    return values == sorted(set(values)) and round(sum(values), 1) not in (1, 100)
