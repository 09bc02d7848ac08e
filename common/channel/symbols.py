"""Cleaning and ordering of recorded symbols: whitespace, separators, and numerals in other bases."""

import math
import re
from collections.abc import Hashable, Iterable
from itertools import pairwise
from typing import TypeVar, cast

import numpy as np

from common.channel.checks import ChannelError

Symbol = TypeVar("Symbol", bound=Hashable)

_NUMERAL = re.compile(r"(?i)([-+]?)(?:(?:[0\\&]|\d{0,3}')([xhob])|\$)([\da-f_]{1,64})|(\d[\da-f]{0,63})h")
_TEXT = re.compile(rb"\s*[!-~]+\s*")
_WRAPPING = re.compile(r"\A(?:0b(?=[01]{4})|\[)|[]\0]\s*\Z")
_BETWEEN_GROUPS = re.compile(r"[;:_|]\s*|\s+")
_BASES = {"x": 16, "h": 16, "o": 8, "b": 2}


def numeral(text: str) -> int | None:
    """Return the value of a hexadecimal, octal or binary numeral, or None for any other text.

    >>> [numeral(text) for text in ("0x0A", "0B1010", "0o12", "0Ah", "8'h0a", "$0A", "10", "0b2")]
    [10, 10, 10, 10, 10, 10, None, None]
    """
    if not (match := _NUMERAL.fullmatch(text)):
        return None
    sign, base, digits, suffixed = match.groups("")
    try:
        return int(sign + digits + suffixed, _BASES[base.lower() or "h"])
    except ValueError:
        return None


def ordered(symbols: list[Symbol]) -> list[Symbol]:
    """Sort distinct symbols numerically. If any is a word, keep their order.

    >>> ordered(["0x10", "9", "0XA"]), ordered(["FF", "10", "0a"]), ordered(["1", "0", "e"])
    (['9', '0XA', '0x10'], ['0a', '10', 'FF'], ['1', '0', 'e'])
    """
    labels = list(map(str, symbols))
    values = list(map(_value, labels))
    if any(map(math.isnan, values)):
        if not _are_bare_hex(labels):
            return symbols
        values = [int(label, 16) for label in labels]
    return sorted(symbols, key=dict(zip(symbols, values, strict=True)).__getitem__)


def _value(label: str) -> float:
    if (value := numeral(label)) is not None:
        return value
    try:
        return float({"False": "0", "True": "1"}.get(label, label.replace(",", ".")))
    except ValueError:
        return math.nan


def _are_bare_hex(labels: list[str]) -> bool:
    """Return whether labels are hexadecimal without a prefix: zero-padded, or including both 9 and a."""
    padded = len(set(map(len, labels))) == 1 and any(re.match("0.", label) for label in labels)
    counting = {"9", "a"} <= set(map(str.lower, labels))
    return (padded or counting) and all(re.fullmatch("(?i)[0-9a-f]{1,16}", label) for label in labels)


def cleaned(
    sent: Iterable[Hashable], received: Iterable[Hashable]
) -> tuple[list[Hashable], list[Hashable], list[str]]:
    r"""Return both sequences without the blanks that are only layout, and warnings about unclear cases.

    >>> cleaned("01\r\n", ["0\n", "0", ""])
    (['0', '1'], ['0', '0'], [])
    """
    if isinstance(sent, str) and isinstance(received, str):
        sent, received = _unwrapped(sent, received)
    inputs, outputs = _listed(sent), _listed(received)
    texts = _texts(inputs, outputs, isinstance(sent, bytes | bytearray))
    blanks = {symbol for symbol, text in texts.items() if text.strip() in ("", ",")}
    if not blanks or not (marks := [place for place, symbol in enumerate(inputs) if symbol not in blanks]):
        return inputs, outputs, []
    inner = blanks.intersection(inputs[marks[0] : marks[-1]])
    line_ends = {symbol for symbol in blanks if texts[symbol].endswith(("\r", "\n"))}
    are_bits = {texts.get(symbol) for symbol in set(inputs) - blanks} == {"0", "1"}
    are_separated = all(after > before + 1 for before, after in pairwise(marks))
    layout = blanks if are_bits or are_separated or inner <= line_ends else blanks - inner

    # A blank may also be an output, such as an erasure. Then leaving it out makes the lengths differ.
    for dropped in layout, layout & line_ends, set(), layout:
        x, y = ([symbol for symbol in side if symbol not in dropped] for side in (inputs, outputs))
        if len(x) == len(y):
            break
    notices = [
        f"left out {texts[blank]!r}, which seems only to separate symbols; if it is one, give it a name"
        if blank in dropped
        else f"took {texts[blank]!r} as a symbol; if it only separates symbols, split the text at it"
        for blank in sorted(inner - (dropped & line_ends), key=str)
    ]
    return x, y, notices


def _unwrapped(sent: str, received: str) -> tuple[str, str]:
    """Strip the prefix, brackets and separators of a bit string, as in ``0b0110_1001`` or ``[0, 1, 1]``."""
    texts = sent.removeprefix("\ufeff"), received.removeprefix("\ufeff")
    bits, outputs = (_WRAPPING.sub("", text) for text in texts)
    *groups, last = _BETWEEN_GROUPS.split(bits.strip())
    if not set("".join(groups) + last) <= set("01, \t\r\n"):
        return texts
    if len(groups) > 1 and len(set(map(len, groups))) == 1:  # a symbol would not come so regularly
        marks = dict.fromkeys(map(ord, set(bits) - set("01, \t\r\n")))
        return bits.translate(marks), outputs.translate(marks)
    return bits, outputs


def _texts(inputs: list[Hashable], outputs: list[Hashable], are_bytes: bool) -> dict[Hashable, str]:
    """Map symbols to their text. Integers count as ASCII if they spell bits, or are a word's bytes."""
    sent = set(inputs)
    symbols = {*inputs, *outputs}
    are_bits = set(b"01") <= sent <= set(b"01, \t\r\n")
    if are_bits or (are_bytes and re.fullmatch(rb"[!-+\--~]+\s+", bytes(cast(list[int], inputs)))):
        return {code: chr(code) for code in range(128) if code in symbols}
    return {symbol: symbol for symbol in symbols if isinstance(symbol, str)}


def _listed(side: Iterable[Hashable]) -> list[Hashable]:
    """Return a sequence's symbols as a list, with one spelling for each symbol."""
    try:
        symbols = side.tolist() if isinstance(side, np.ndarray) else list(side)
        distinct = dict.fromkeys(symbols)
    except TypeError:
        raise ChannelError("sent and received must be flat sequences of numbers or strings") from None
    if any(isinstance(symbol, float | np.floating) and math.isnan(symbol) for symbol in distinct):
        raise ChannelError("a symbol is NaN; give a lost symbol a name, such as 'erased'")
    firsts: dict[Hashable, Hashable] = {}
    spellings = {}
    for symbol in distinct:
        text = symbol.decode() if isinstance(symbol, bytes) and _TEXT.fullmatch(symbol) else symbol
        if isinstance(text, str):
            text = text.strip() or text
            spellings[symbol] = firsts.setdefault(text if (value := numeral(text)) is None else value, text)
    return [spellings.get(symbol, symbol) for symbol in symbols] if spellings else symbols
