"""Checks on the titles and footnotes above and below a table.

If a damaged row were taken for one of them, the remaining rows would give a valid but wrong channel.
So a line is left out only if it looks nothing like a row.
"""

import re
from itertools import chain, islice
from typing import NoReturn

from common.channel.checks import ChannelError, excerpt
from common.channel.files import names
from common.channel.files.cells import Cell, Row, are_probabilities, cell

_RUN_TOGETHER = re.compile(r"[\d.,%/]++[^\d\s]?[\d.,%/]*+")  # numbers whose separator was lost: 0.90.1
_SLIP = re.compile(r"[1-9]0*[Oo]|[Ool][.,]\d|[.,]\d*[Ool]|^[01]?[.,]\d+[.,]\d|%\d")  # 9O, O.8, 0.80.2
_DATE = re.compile(r"\d\d?([./])\d\d?\1(\d\d){1,2}|\d\d?:\d\d|\d{4}[-/]\d\d(/\d\d)?")


def check(rows: list[Row], body: list[Row], spaced: bool, titles: bool = False) -> None:
    """Refuse any of these lines that could be a row of the body. A title may end in a number."""
    for row in rows:
        is_title = titles and (spaced or len(row.filled) == 1) and _is_numbered_title(row, body)
        if not is_title and _resembles_row(row, body, spaced):
            refuse(row, body)


def is_mostly_numbers(row: Row) -> bool:
    """Return whether most of a line is numbers, valid or damaged, whatever separates them."""
    pieces = _pieces(row)
    texts = [piece.text for piece in pieces if not piece.looks_numeric and re.search(r"\d.*\d", piece.text)]
    joined = sum(bool(_RUN_TOGETHER.fullmatch(text)) and not _DATE.fullmatch(text) for text in texts)
    return 2 * (joined + sum(piece.looks_numeric for piece in pieces)) > len(pieces)


def is_damaged_row(row: Row) -> bool:
    """Return whether a line's words are numbers, mistyped or run together: ``O.8,O.2`` or ``a,0.80.2``."""
    values = row.filled[1:] or row.filled
    numeric = [is_mostly_numbers(Row("", [value])) or value.looks_numeric for value in values]
    return all(numeric) and any(_SLIP.search(e.text) and not _DATE.fullmatch(e.text) for e in values)


def refuse(row: Row, body: list[Row]) -> NoReturn:
    """Raise an error that says why a line is not a row, and how to mark it as a comment."""
    advice = "put # before any line that is not a row of the matrix"
    if row.has_values:
        raise ChannelError(f"text separates {row.where} from the rows at {body[0].where}; {advice}")
    cells = row.filled[body[-1].filled[0].is_word and row.filled[0].is_word :]
    if word := next((entry for entry in cells if entry.is_word), None):
        raise ChannelError(f"{row.where} holds {excerpt(word.text)}, which is not a number; {advice}")
    count = "one value" if cells else "no values"
    raise ChannelError(f"{row.where} has {count}, {body[0].where} has more; {advice}")


def _is_numbered_title(row: Row, body: list[Row]) -> bool:
    """Return whether a line reads like ``Bench link 2``."""
    first, label = row.filled[0], body[-1].filled[0]
    is_phrase = re.match(r"[^\W\d]{3}(?!\S*\d\S* \d+$)", row.text)
    if len(row.numbers) > 1 or not is_phrase or names.are_alike([first, label]):
        return False
    if any(piece.looks_numeric and not piece.is_number for piece in _pieces(row)):
        return False
    return label.is_number or row.cells[-1].text.isdigit()


def _resembles_row(row: Row, body: list[Row], spaced: bool) -> bool:
    """Return whether one typing error could have turned a row into this line."""
    first, model = row.filled[0], body[-1].filled
    if is_mostly_numbers(row) or is_damaged_row(row) or names.are_alike([first, model[0]]):
        return True
    if model[0].is_word and len(row.filled) > 1 and all(entry.text in "-?." for entry in row.filled[1:]):
        return True
    numbers = [entry for entry in row.filled if entry.looks_numeric]
    if not numbers or first.text.endswith((":", "=")) or (spaced and len(_pieces(row)) > len(model) + 1):
        return False
    if not are_probabilities(numbers) and all(are_probabilities(other.numbers[1:]) for other in body):
        return False
    return model[0].is_word or first.is_number or len(row.filled) == len(model)


def _pieces(row: Row) -> list[Cell]:
    """Split the start of a line into words and numbers, in case it has the wrong separator."""
    texts = (re.split(r"[\s;]+|,(?!\d+$)", e.text[:400]) if e.is_word else [e.text] for e in row.filled)
    return [cell(text) for text in islice(chain.from_iterable(texts), 300)]
