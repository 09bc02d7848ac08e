"""Labels made of digits, and totals: the numbers in a table that are not part of its matrix.

A first row ``0,1,2`` or a first column ``0 / 1`` may be labels or values. Unless the table shows which,
it is read both ways. The better fit wins, and a tie is refused.
"""

from common.channel.checks import ChannelError, excerpt
from common.channel.files import names
from common.channel.files.cells import Cell, Row
from common.channel.files.layout import Table
from common.channel.files.meaning import Reading, interpret

_DWARFS = 10  # rows with this many times the counts of a line 0,1,2 show that line to be a header


def read(table: Table) -> Reading:
    """The channel in a table."""
    table = _without_row_numbers(_without_totals(table))
    if not table.header and len(table.labels) > 2 and _lacks_only_first(table.labels):
        raise ChannelError(
            f"{table.rows[0].where} has no label, and may be a header or an input; "
            "for a header write names such as y0,y1, and for an input add its label"
        )
    readings: dict[tuple[bool, bool], Reading] = {}
    errors = []
    for index in _index_options(table):
        rows = [Row(row.where, row.cells[index:]) for row in table.rows]
        for header in _header_options(table, rows):
            try:
                readings[header, index] = interpret(rows[header:])
            except ChannelError as error:
                errors.append(error)
    if not readings:
        raise errors[-1 if _has_header_shape(table) else 0]

    best = max(reading.fit for reading in readings.values())
    (header, index), *rivals = [choice for choice, reading in readings.items() if reading.fit == best]
    if rivals:
        raise _header_or_row(table) if rivals[0][0] != header else _index_or_column(table)
    reading = readings[header, index]
    if index and len(_index_options(table)) > 1:
        reading = reading.noting("took the first column as labels")
    if header:
        reading = reading.noting(f"took {table.rows[0].where} as a header")
    return reading.noting(*table.notes)


def _index_options(table: Table) -> list[bool]:
    """Whether the first column is labels: no, yes, or either."""
    column = _first_column(table)
    corner = table.header[0] if table.header else None
    if min(len(row.cells) for row in table.rows) < 3:
        return [False]
    if all(entry.quoted and entry.text.isdigit() for entry in column) and not _quotes_values(table):
        return [True]
    if corner and not corner.text and len({entry.text for entry in column} - {""}) == len(column):
        return [True]
    if names.are_symbols(column):
        return [True] if _has_corner(table) else [False, True]
    if names.are_symbols(column[1:]) and names.are_symbols(table.rows[0].cells[1:]):  # a corner of 0
        return [False, True]
    whole = [int(entry.text) for entry in column if entry.text.isdecimal() and entry.is_number]
    rising = len(whole) == len(column) and whole == sorted(set(whole))
    return [False, True] if rising and _has_fractions(table) else [False]


def _has_corner(table: Table) -> bool:
    """Whether the header's first word names the inputs, and not an output."""
    if not table.header or table.labels or not table.header[0].is_word:
        return False
    corner, *rest = table.header
    odd_one_out = (names.are_alike(rest) and not names.are_alike(table.header)) or names.are_symbols(rest)
    if names.is_axis(corner):
        return not any(map(names.is_axis, rest))  # x, y, z are outputs
    return odd_one_out and not _has_fractions(table)


def _header_options(table: Table, rows: list[Row]) -> list[bool]:
    """Whether the first row is a header: no, yes, or either."""
    if table.header or len(rows) < 3 or names.are_alike(table.labels):
        return [False]
    first, *others = ([abs(entry.value or 0) for entry in row.cells] for row in rows)
    if names.are_symbols(rows[0].cells):
        return [True] if min(map(sum, others)) >= _DWARFS * sum(first) else [False, True]
    return [len(first) > 2 and first == list(range(len(first))) and _has_fractions(table)]  # 0.0,1.0,2.0


def _has_header_shape(table: Table) -> bool:
    """Whether, in a table that cannot be read at all, the labels are still the likelier reading."""
    return names.are_symbols(table.rows[0].cells) or names.are_symbols(_first_column(table))


def _without_totals(table: Table) -> Table:
    rows, labels, header, notes = table
    if labels and names.is_total(labels[-1]) and len(rows) > 1:
        notes = [*notes, f"left out the totals on {rows[-1].where}"]
        rows, labels = rows[:-1], labels[:-1]
    if header and names.is_total(header[-1]):
        notes = [*notes, "left out the column of totals"]
        rows, header = [Row(row.where, row.cells[: len(header) - 1]) for row in rows], header[:-1]
    return Table(rows, labels, header, notes)


def _without_row_numbers(table: Table) -> Table:
    """R and pandas number the rows, even if the next column already labels them."""
    rows, labels, header, notes = table
    second = [entry for row in rows for entry in row.cells[1:2]]
    if len(header) > 3 and not header[0].text and names.is_axis(header[1]) and names.are_symbols(second):
        inner = [Row(row.where, row.cells[1:]) for row in rows]
        if not names.is_axis(header[2]):  # x, y, z are outputs
            return Table(inner, labels, header[1:], notes)
    return table


def _lacks_only_first(labels: list[Cell]) -> bool:
    return not labels[0].text and all(label.text for label in labels[1:])


def _first_column(table: Table) -> list[Cell]:
    return [entry for row in table.rows for entry in row.cells[:1]]


def _has_fractions(table: Table) -> bool:
    return any((entry.value or 0) % 1 for row in table.rows for entry in row.cells)


def _quotes_values(table: Table) -> bool:
    return any(entry.quoted for row in table.rows for entry in row.cells[1:])


def _header_or_row(table: Table) -> ChannelError:
    where, cells = table.rows[0]
    texts = [entry.text for entry in cells]
    return ChannelError(
        f"{where}, {excerpt(','.join(texts))}, may be a header or an input; "
        f"for a header write y{texts[0]},y{texts[1]} or delete the line, "
        f"and for an input write {texts[0]}.0,{texts[1]}.0"
    )


def _index_or_column(table: Table) -> ChannelError:
    first, second = (entry.text for entry in _first_column(table)[:2])
    return ChannelError(
        f"the first column, from {table.rows[0].where} on, may be labels or values; "
        f"for labels write x{first} and x{second}, and for values write {first}.0 and {second}.0"
    )
