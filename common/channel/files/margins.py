"""The lines above and below a matrix: titles, a header, footnotes.

The danger is a damaged row that passes for one of them: the rest would still be a channel, only the
wrong one. So a line is skipped only if it looks nothing like a row.
"""

import re
from typing import NoReturn

from common.channel.checks import ChannelError, excerpt
from common.channel.files import headers, names
from common.channel.files.cells import Cell, Row, are_probabilities, cell
from common.channel.files.delimited import has_values


def skip_preamble(rows: list[Row], body: list[Row], spaced: bool) -> None:
    """Anything may come before a header, except another table."""
    for row in rows:
        if has_values(row) and not headers.is_header(row, body, spaced):
            _refuse_stray(row, body)


def skip_titles(rows: list[Row], body: list[Row], spaced: bool) -> list[str]:
    """Check the lines above a matrix that has no header. Only those with numbers are worth a note."""
    for row in rows:
        is_title = (spaced or len(row.filled) == 1) and _is_numbered_title(row, body)
        if not is_title and _resembles_row(row, body, spaced):
            _refuse_stray(row, body)
    return _note([row for row in rows if row.numbers or _resembles_row(row, body, spaced)])


def skip_remarks(rows: list[Row], body: list[Row], spaced: bool) -> list[str]:
    """Check lines where a row could stand: under the header, or under the matrix."""
    rows = [row for row in rows if not _names_the_rows(row)]
    for row in rows:
        if _resembles_row(row, body, spaced):
            _refuse_stray(row, body)
    return _note(rows)


def _note(skipped: list[Row]) -> list[str]:
    if len(skipped) > 1:
        return [f"skipped the text from {skipped[0].where} to {skipped[-1].where}"]
    return [f"skipped the text on {row.where}" for row in skipped]


def _names_the_rows(row: Row) -> bool:
    """pandas gives the name of the index a line of its own, under the header."""
    return len(row.filled) == 1 and names.is_axis(row.filled[0])


def _is_numbered_title(row: Row, body: list[Row]) -> bool:
    """Whether a line reads like ``Bench link 2``."""
    first, label = row.filled[0], body[-1].filled[0]
    if len(row.numbers) > 1 or not re.match(r"[^\W\d]{3}", first.text) or names.are_alike([first, label]):
        return False
    if any(piece.looks_numeric and not piece.is_number for entry in row.filled for piece in _pieces(entry)):
        return False
    return label.is_number or row.cells[-1].text.isdigit()


def _resembles_row(row: Row, body: list[Row], spaced: bool) -> bool:
    """Whether one slip could have made this line out of a row."""
    pieces = [piece for entry in row.filled for piece in _pieces(entry)]
    numeric = sum(piece.looks_numeric for piece in pieces)
    first, model = row.filled[0], body[-1].filled
    if 2 * numeric > len(pieces) or names.are_alike([first, model[0]]):
        return True
    if not row.numbers or first.text.endswith((":", "=")) or (spaced and len(pieces) > len(model) + 1):
        return False
    if not are_probabilities(row.numbers) and all(are_probabilities(other.numbers[1:]) for other in body):
        return False
    return model[0].is_word or first.is_number or len(row.filled) == len(model)


def _pieces(entry: Cell) -> list[Cell]:
    """A cell's words and numbers, in case its line has the wrong separator."""
    if entry.is_number:
        return [entry]
    return [cell(text) for text in re.split(r"[\s;]+|,(?!\d+$)", entry.text, maxsplit=99)]


def _refuse_stray(row: Row, body: list[Row]) -> NoReturn:
    advice = "put # before any line that is not a row of the matrix"
    if has_values(row):
        raise ChannelError(f"text separates {row.where} from the rows at {body[0].where}; {advice}")
    cells = row.filled[body[-1].filled[0].is_word and row.filled[0].is_word :]
    if word := next((entry for entry in cells if entry.is_word), None):
        raise ChannelError(f"{row.where} holds {excerpt(word.text)}, which is not a number; {advice}")
    count = "one value" if cells else "no values"
    raise ChannelError(f"{row.where} has {count}, {body[0].where} has more; {advice}")
