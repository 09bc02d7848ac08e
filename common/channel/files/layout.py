"""Where in a sheet the matrix lies: which of its lines, and which of their columns."""

import re
from itertools import groupby
from typing import NamedTuple, NoReturn

from common.channel.checks import ChannelError, excerpt
from common.channel.files import headers, margins, names
from common.channel.files.cells import Cell, Row
from common.channel.files.delimited import Sheet, has_values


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
    while len(body) > 1 and headers.is_numbered(body[0], body[1:]):
        above.append(body.pop(0))

    spaced = sheet.spaced
    header = next((row for row in reversed(above[-2:]) if headers.is_header(row, body, spaced)), None)
    if header:
        position = above.index(header)
        margins.skip_preamble(above[:position], body, spaced)
        notes = margins.skip_remarks(above[position + 1 :], body, spaced)
    else:
        notes = margins.skip_titles(above, body, spaced)
    return _trim(body, header, sheet.notes + notes + margins.skip_remarks(below, body, spaced))


def _trim(body: list[Row], header: Row | None, notes: list[str]) -> Table:
    """Drop empty columns, the labels on the left, and remarks on the right."""
    width = max(len(row.cells) for row in body)
    columns = {i: [row.at(i) for row in body] for i in range(width)}
    columns = {i: column for i, column in columns.items() if any(entry.text for entry in column)}
    numeric = [i for i, column in columns.items() if any(entry.looks_numeric for entry in column)]
    worded = [i for i in columns if i < numeric[-2] and _are_labels(columns[i])]
    kept = [i for i in columns if max(worded, default=-1) < i <= numeric[-1]]
    if max(columns) > kept[-1]:
        notes.append("skipped the text to the right of the matrix")

    rows = [Row(row.where, [row.cells[i] for i in kept if i < len(row.cells)]) for row in body]
    heads = []
    if header:  # R and pandas leave out the corner, so a short header is aligned on the right
        shift = int(len(header.cells) == kept[-1] and bool(header.cells[0].text))
        heads = [header.at(i - shift) for i in kept]
        if shift and not worded and not names.are_symbols(columns[kept[0]]):
            heads = []
    return Table(rows, columns[worded[-1]] if worded else [], heads, notes)


def _are_labels(column: list[Cell]) -> bool:
    """Words, or words among symbols' numbers (0, 1, idle); not a column of values with a slip in it."""
    numbers = [entry for entry in column if entry.is_number]
    return not numbers or (any(entry.is_word for entry in column) and names.are_symbols(numbers))


def _refuse_wordy(sheet: Sheet) -> NoReturn:
    wanted = "found no matrix: it needs a line for each input, with a number for each output"
    if row := next((row for row in reversed(sheet.rows) if re.search(r"\d", row.cells[-1].text)), None):
        wanted += f"; {row.where} has {excerpt(' '.join(entry.text for entry in row.filled))}"
    raise ChannelError(wanted)
