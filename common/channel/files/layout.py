"""Conversion of a sheet to a channel: find the table, try each possible reading, and refuse a tie."""

import re
from itertools import groupby, takewhile

import numpy as np

from common.channel.checks import MAX_SYMBOLS, ChannelError, excerpt
from common.channel.files import columns, extras, labels, margins, names, observations
from common.channel.files.cells import LIMIT, Cell, Inputs, Row, Sheet, Table
from common.channel.files.meaning import interpret
from common.channel.files.reading import Fit, Reading


def read(sheet: Sheet) -> Reading:
    """Return the channel in a sheet."""
    reading = observations.read(sheet)
    try:
        if not reading and (sheet.more or sum(row.has_values for row in sheet.rows) > MAX_SYMBOLS + 16):
            raise ChannelError(f"the file has too many rows; {LIMIT}")
        reading = reading or _under_size(sheet) or _table(sheet)
    except ChannelError as error:
        is_tall = len(sheet.rows) > 8 and len(sheet.rows) > len(sheet.rows[-1].cells) + 4
        hint = "; a log needs the header sent,received, or fields such as tx=0 rx=1" * is_tall
        raise ChannelError(f"{error}{hint}") from None
    return reading.noting(*sheet.notes, skipped=sheet.comments)


def read_array(rows: list[Row]) -> Reading:
    """Return the channel in rows that a program wrote as an array, without titles or labels."""
    return observations.read(Sheet(rows)) or interpret(Table(rows, [], []))


def _under_size(sheet: Sheet) -> Reading | None:
    """Read a table whose first line gives its size, as in ``2 3``. Return None if there is no such line."""
    lines, size = extras.size(sheet.rows)
    if not lines or sheet.header:
        return None
    rest = [row for row in sheet.rows if row not in lines]
    if not (reading := _attempt(sheet._replace(rows=rest))) or sorted(reading.matrix.shape) != sorted(size):
        return None
    others = [row.numbers for row in rest if row.has_values]
    may_be_row = reading.fit == Fit.COUNTS and not labels.is_dwarfed(lines[0].numbers, others)
    if may_be_row and (rival := _attempt(sheet)) and rival.matrix.shape != reading.matrix.shape:
        cure = "delete it, or label the rows"
        raise ChannelError(f"{lines[0].where} may be the matrix's size or an input; {cure}")
    return reading.noting(f"took {' and '.join(line.where for line in lines)} as the matrix's size")


def _attempt(sheet: Sheet) -> Reading | None:
    try:
        return _table(sheet)
    except ChannelError:
        return None


def _table(sheet: Sheet) -> Reading:
    """Read the largest run of lines that hold values as the matrix, and check the text around it."""
    header, spaced = sheet.header, sheet.spaced
    rows = [_joined(row) if spaced else row for row in sheet.rows]
    summaries = extras.summaries(rows, header)
    rows = [row for row in rows if row not in summaries]
    runs = [list(run) for numeric, run in groupby(rows, lambda row: row.has_values) if numeric]
    if not runs:
        wanted = "found no matrix: it needs a line for each input, with a number for each output"
        near = next((row for row in reversed(rows) if re.search(r"\d", row.cells[-1].text)), None)
        raise ChannelError(f"{wanted}; {near.where} has {excerpt(near.text)}" if near else wanted)
    body = max(runs, key=lambda run: sum(len(row.numbers) for row in run))
    start = rows.index(body[0])
    above, below = rows[:start], rows[start + len(body) :]
    headed = header or (above and labels.is_under_header(above[-1], body, spaced))
    if not headed and len(body) > 1 and labels.first_row(body[0], body[1:]) == labels.YES:
        above.append(body.pop(0))
        # One line may number the columns, and the next name them.
        if len(body) > 2 and not body[0].at(0).text and labels.first_row(body[0], body[1:]) == labels.YES:
            above.append(body.pop(0))

    header = header or next((r for r in reversed(above[-2:]) if labels.is_header(r, body, spaced)), None)
    place = above.index(header) if header in above else len(above)
    titles, under = above[:place], above[place + 1 :]
    if not header:
        margins.check(titles, body, spaced, titles=True)
    elif stray := next((r for r in titles if r.has_values and not labels.is_header(r, body, spaced)), None):
        margins.refuse(stray, body)  # anything may come before a header, except another table
    # pandas prints the name of the rows on a line of its own, under the header.
    row_axis = [row for row in under if len(row.filled) == 1 and names.is_axis(row.filled[0])]
    margins.check([row for row in under + below if row not in row_axis], body, spaced)

    captions = [*list(sheet.comments.values())[:40], "", *(row.text for row in titles)]
    reading = _best(sheet, header, body, captions, [row.text for row in row_axis])
    skipped = titles + under + below + summaries
    unnumbered = [f"left out {row.where}" for row in skipped if not row.line]
    return reading.noting(*unnumbered, skipped=[row.line for row in skipped])


def _joined(row: Row) -> Row:
    """Rejoin labels that were split at spaces, as in ``very low 7 2`` or ``pred 0 pred 1``."""
    cells = row.cells
    for first in (0, 1):
        stems, ends = cells[first::2], cells[first + 1 :: 2]
        if len(stems) == len(ends) > 1 and stems[0].is_word and len(set(stems)) == 1:
            pairs = [Cell(f"{stem.text} {end.text}") for stem, end in zip(stems, ends, strict=True)]
            return row._replace(cells=cells[:first] + pairs) if names.are_distinct(pairs) else row
    words = [entry.text for entry in takewhile(lambda entry: entry.is_word, cells)]
    if len(words) > 1 and (cells[-1].is_number or row.has_values):
        return row._replace(cells=[Cell(" ".join(words)), *cells[len(words) :]])
    return row


def _best(sheet: Sheet, header: Row | None, body: list[Row], above: list[str], beside: list[str]) -> Reading:
    """Try an ambiguous first row or column both as labels and as values, and return the best reading."""
    readings, errors = {}, []
    for headed in labels.NO if header or len(body) < 3 else labels.first_row(body[0], body[1:]):
        head = body[0] if headed else header
        whole, corner, left, notes = columns.trim(body[headed:], head, sheet.spaced)
        for indexed in labels.first_column(whole):
            table = columns.without_index(whole) if indexed else whole
            name = whole.heads[0].text if indexed and whole.heads else corner
            inputs = labels.inputs(table, name, above + [name] * bool(beside), beside + left)
            if sheet.unoriented and inputs is Inputs.UNSAID:
                inputs = Inputs.UNCLEAR
            try:
                extras.check_single(table, sheet.comments)
                extras.check_inputs(table, sheet.comments)
                reading = interpret(table._replace(inputs=inputs))
            except ChannelError as error:
                errors.append(error)
                continue
            taken = [f"took {head.where} as a header"] if head else []
            taken += ["took the first column as labels"] * bool(table.labels)
            if inputs is Inputs.UNSAID and names.side(name) == names.OUTPUT and reading.fit < Fit.COLUMNS:
                taken.append(rf"took the rows as inputs (if they are {excerpt(name)}, write received\sent)")
            readings[headed, indexed] = reading.noting(*notes, *taken)
    if not readings:
        labelled = names.are_symbols(body[0].cells) or names.are_symbols([row.at(0) for row in body])
        raise errors[-1 if labelled else 0]

    fit = max(reading.fit for reading in readings.values())
    best = {choice: reading for choice, reading in readings.items() if reading.fit == fit}
    *rivals, reading = best.values()
    if all(np.array_equal(rival.matrix, reading.matrix) for rival in rivals):
        return reading
    if len({headed for headed, _ in best}) > 1:
        a, b, *_ = texts = [entry.text for entry in body[0].numbers]
        doubt = f"{body[0].where}, {excerpt(','.join(texts))}, may be a header or an input"
        cure = f"for a header write y{a},y{b} or delete the line, and for an input write {a}.0,{b}.0"
        raise ChannelError(f"{doubt}; {cure} under a header y0,y1")
    cure = "for labels write x0, x1 and so on, and for values write 1 as 1.0 under a header y0,y1,y2"
    raise ChannelError(f"from {body[0].where} on, the first column may be labels or values; {cure}")
