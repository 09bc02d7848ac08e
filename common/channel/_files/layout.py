"""Where in a sheet the matrix lies, among titles, headers, labels and footnotes.

The danger is a damaged row that passes for a title or a footnote: the rest would still be a channel,
only the wrong one. So a line outside the matrix is skipped only if it looks nothing like a row.
"""

import math
import re
from itertools import groupby
from typing import NamedTuple, NoReturn

from common.channel._checks import ChannelError, excerpt
from common.channel._files import names
from common.channel._files.cells import Cell, Row, cell
from common.channel._files.delimited import Sheet, has_values

_EMPTY = Cell("")
_MISTYPED = re.compile(r"[-+]?(?:[\dOol]*+[.,]++[\dOol]++|\d++)[^\w\s]{0,3}")


class Table(NamedTuple):
    """The rows of a matrix, less any words. Its first row and column may yet be labels made of digits."""

    rows: list[Row]
    labels: list[Cell]  # the words just left of each row, if there are any
    header: list[Cell]  # the cells above each column, if there is a header
    notes: list[str]


def find(sheet: Sheet) -> Table:
    """The matrix: the largest run of lines that hold values."""
    runs = [list(run) for numeric, run in groupby(sheet.rows, has_values) if numeric]
    if not runs:
        _refuse_wordy(sheet)
    body = max(runs, key=lambda run: sum(len(row.numbers) for row in run))
    start = sheet.rows.index(body[0])
    above, below = sheet.rows[:start], sheet.rows[start + len(body) :]
    while len(body) > 1 and _is_numbered_header(body[0], body[1:]):
        above.append(body.pop(0))

    headers = [row for row in above[-2:] if _is_header(row, body, sheet.spaced)]
    header = headers[-1] if headers else None
    if header:
        _check_preamble(above[: above.index(header)], body, sheet.spaced)
        beside = [row for row in above[above.index(header) + 1 :] if not _names_the_rows(row)]
        titles = []
    else:
        beside = [row for row in above if row.numbers or _resembles_row(row, body, sheet.spaced)]
        titles = [row for row in beside if sheet.spaced and _is_numbered_title(row, body)]
    for row in beside + below:
        if row not in titles and _resembles_row(row, body, sheet.spaced):
            _refuse_stray(row, body)
    notes = [f"skipped the text on {rows[0].where}" for rows in (beside, below) if rows]
    return _trim(body, header, sheet.notes + notes)


def _check_preamble(rows: list[Row], body: list[Row], spaced: bool) -> None:
    """Anything may come before a header, except another table."""
    for row in rows:
        if has_values(row) and not _is_header(row, body, spaced):
            _refuse_stray(row, body)


def _names_the_rows(row: Row) -> bool:
    """pandas gives the name of the index a line of its own, under the header."""
    return len(row.filled) == 1 and names.is_axis(row.filled[0])


def _is_numbered_title(row: Row, body: list[Row]) -> bool:
    """Whether a line that spaces have cut up reads like ``Bench link 2``."""
    first, label = row.filled[0], body[-1].filled[0]
    if has_values(row) or not re.match(r"[^\W\d]{3}", first.text) or names.are_alike([first, label]):
        return False
    return label.is_number or row.cells[-1].text.isdigit()


def _is_numbered_header(row: Row, body: list[Row]) -> bool:
    """Whether more than its numbers shows a line to be a header: its quotes, words, corner or length."""
    numbers, first = row.numbers, body[0]
    if len(numbers) < 2 or any(math.isnan(number.value or 0) for number in numbers):
        return False
    in_quotes = all(number.quoted and number.text.isdigit() for number in numbers)
    if in_quotes and not any(other.cells[-1].quoted for other in body):  # as R writes names
        return True

    column = next(i for i, entry in enumerate(first.cells) if entry.text)
    labels = [_at(other, column) for other in body]
    corner = _at(row, column)
    cornered = not corner.text or (names.is_axis(corner) and not any(map(names.is_axis, labels)))
    if not names.are_symbols(numbers):
        same_names = [number.text for number in numbers] == [label.text for label in labels]
        improbable = not _are_probabilities(numbers) and all(_are_probabilities(r.numbers[1:]) for r in body)
        return cornered and (same_names or improbable)
    if len(row.cells) == len(first.cells) - 1 and corner.is_number:  # there is no corner
        return names.are_symbols(labels) or all(label.is_word for label in labels)
    return cornered or any(entry.is_word and _at(first, i).is_number for i, entry in enumerate(row.cells))


def _is_header(row: Row, body: list[Row], spaced: bool) -> bool:
    """Whether a line names the columns, as opposed to being a title."""
    if row.numbers:
        return _is_numbered_header(row, body)
    words = row.filled
    if len(words) < 2 or not 0 <= len(body[0].filled) - len(words) <= 1:
        return False
    if names.are_alike(words[-2:]) or all(word.quoted for word in words) or names.is_total(words[-1]):
        return True
    if spaced:
        return names.is_axis(words[0])
    return not row.cells[0].text or names.is_axis(words[0]) or not any(" " in word.text for word in words)


def _resembles_row(row: Row, body: list[Row], spaced: bool) -> bool:
    """Whether one slip could have made this line out of a row."""
    pieces = [piece for entry in row.filled for piece in _pieces(entry)]
    numeric = sum(map(_is_numeric, pieces))
    first, model = row.filled[0], body[-1].filled
    if 2 * numeric > len(pieces) or names.are_alike([first, model[0]]):
        return True
    if not row.numbers or first.text.endswith((":", "=")) or (spaced and len(pieces) > len(model) + 1):
        return False
    if not _are_probabilities(row.numbers) and all(_are_probabilities(other.numbers[1:]) for other in body):
        return False
    return model[0].is_word or first.is_number or len(row.filled) == len(model)


def _pieces(entry: Cell) -> list[Cell]:
    """A cell's words and numbers, in case its line has the wrong separator."""
    if entry.is_number:
        return [entry]
    return [cell(text) for text in re.split(r"[\s;]+|,(?!\d+$)", entry.text, maxsplit=99)]


def _trim(body: list[Row], header: Row | None, notes: list[str]) -> Table:
    """Drop empty columns, the labels on the left, and remarks on the right."""
    width = max(len(row.cells) for row in body)
    columns = {i: [_at(row, i) for row in body] for i in range(width)}
    columns = {i: column for i, column in columns.items() if any(entry.text for entry in column)}
    numeric = [i for i, column in columns.items() if any(map(_is_numeric, column))]
    worded = [i for i in columns if i < numeric[-2] and _are_labels(columns[i])]
    kept = [i for i in columns if max(worded, default=-1) < i <= numeric[-1]]
    if max(columns) > kept[-1]:
        notes.append("skipped the text to the right of the matrix")

    rows = [Row(row.where, [row.cells[i] for i in kept if i < len(row.cells)]) for row in body]
    heads = []
    if header:  # R and pandas leave out the corner, so a short header is aligned on the right
        shift = int(len(header.cells) == kept[-1] and bool(header.cells[0].text))
        heads = [_at(header, i - shift) for i in kept]
        if shift and not worded and not names.are_symbols(columns[kept[0]]):
            heads = []
    return Table(rows, columns[worded[-1]] if worded else [], heads, notes)


def _are_labels(column: list[Cell]) -> bool:
    """Words, or words among symbols' numbers (0, 1, idle); not a column of values with a slip in it."""
    numbers = [entry for entry in column if entry.is_number]
    return not numbers or (any(entry.is_word for entry in column) and names.are_symbols(numbers))


def _is_numeric(entry: Cell) -> bool:
    """Whether this is a number, or was surely meant as one."""
    return entry.is_number or bool(_MISTYPED.fullmatch(entry.text))


def _are_probabilities(numbers: list[Cell]) -> bool:
    return not any((number.value or 0) > 1 for number in numbers)


def _at(row: Row, column: int) -> Cell:
    return row.cells[column] if 0 <= column < len(row.cells) else _EMPTY


def _refuse_stray(row: Row, body: list[Row]) -> NoReturn:
    advice = "put # before any line that is not a row of the matrix"
    if has_values(row):
        raise ChannelError(f"text separates {row.where} from the rows at {body[0].where}; {advice}")
    cells = row.filled[body[-1].filled[0].is_word and row.filled[0].is_word :]
    if word := next((entry for entry in cells if entry.is_word), None):
        raise ChannelError(f"{row.where} holds {excerpt(word.text)}, which is not a number; {advice}")
    count = "one value" if cells else "no values"
    raise ChannelError(f"{row.where} has {count}, {body[0].where} has more; {advice}")


def _refuse_wordy(sheet: Sheet) -> NoReturn:
    wanted = "found no matrix: it needs a line for each input, with a number for each output"
    if row := next((row for row in reversed(sheet.rows) if re.search(r"\d", row.cells[-1].text)), None):
        wanted += f"; {row.where} has {excerpt(' '.join(entry.text for entry in row.filled))}"
    raise ChannelError(wanted)
