"""Recognising a log of (sent, received) pairs, or a list of (sent, received, count).

Either is also a table of whole numbers. What gives it away is a header that names its columns, or else
that the same few symbols come again and again, which counts do not.
"""

from collections import Counter
from itertools import chain

from common.channel.checks import MAX_SYMBOLS, ChannelError
from common.channel.files import margins, names, tally
from common.channel.files.cells import EMPTY, Cell, Row, Sheet, cell, has_fractions, summed
from common.channel.files.reading import Reading, column_notes

Column = list[Cell]


def read(sheet: Sheet) -> Reading | None:
    """The channel, if the sheet holds observations."""
    rows = sheet.rows
    if len(rows) == 2 and len(rows[0].cells) == len(rows[1].cells) > 8 and _named([r.at(0) for r in rows]):
        pairs = zip(rows[0].cells, rows[1].cells, strict=True)  # a line of inputs over a line of outputs
        rows = [rows[0]._replace(cells=list(pair)) for pair in pairs]
    width = max(
        widths := Counter(len(row.cells) for row in reversed(rows)), key=widths.__getitem__, default=0
    )
    if not 2 <= width <= 32:
        return None
    header, start = (sheet.header, 0) if sheet.header else _header(rows, width)
    body = [row for row in rows[start:] if len(row.cells) == width]
    heads = [EMPTY] * (width - len(header.cells)) + header.cells if header else []
    is_uniform = len(body) > 1 and 3 * len(body) > 2 * (len(rows) - start) and len(heads) <= width
    if not is_uniform or not (picked := _columns(heads, body)):
        return None

    titles = [row for row in rows[:start] if row is not header]
    if not header and (stray := next(filter(margins.is_mostly_numbers, titles), None)):
        raise tally.misfit(stray, width)
    lines = chain(((row, 1) for row in rows[start:]), sheet.more(picked, width) if sheet.more else ())
    reading = tally.read(list(lines), heads, picked, width)
    notes = [f"took {header.where} as a header"] if header else []
    notes += column_notes({i: heads[i].text if heads else "" for i in range(width) if i not in picked})
    return reading.noting(*notes, skipped=[row.line for row in titles])


def _header(rows: list[Row], width: int) -> tuple[Row | None, int]:
    """The header, if any, and where the data starts. A header's words do not come again as symbols."""

    def is_heading(row: Row) -> bool:
        texts = {entry.text for other in rows[-300:] if other.cells != row.cells for entry in other.cells[:8]}
        known = [entry.text in texts for entry in row.filled]
        is_data = all(known) or (known[0] and not _named(row.cells)) or (row.numbers and row.cells[0].text)
        return (
            not is_data
            and names.are_distinct(row.filled)
            and [r.cells for r in rows[:12]].count(row.cells) < 2
        )

    for i, row in enumerate(rows[:40]):
        if 0 <= width - len(row.cells) <= 1 and _named(row.cells) and is_heading(row):
            return row, i + 1
    start = next((i for i, row in enumerate(rows[:40]) if len(row.cells) == width and not is_heading(row)), 0)
    return rows[start - 1] if start and len(rows[start - 1].cells) == width else None, start


def _named(heads: list[Cell]) -> list[int]:
    """The columns that a header names as sent and received, if it names one of each."""
    sides = ["" if names.says(names.CLOCK, head) else names.side(head.text) for head in heads]
    if names.INPUT not in sides:  # label, prediction
        sides = [
            names.INPUT if h.text.lower() in ("label", "class") else s
            for s, h in zip(sides, heads, strict=True)
        ]
    if heads and "\\" in heads[0].text:  # the corner of a matrix: sent\received
        return []
    wanted = names.INPUT, names.OUTPUT
    return [sides.index(side) for side in wanted] if all(sides.count(side) == 1 for side in wanted) else []


def _columns(heads: list[Cell], body: list[Row]) -> list[int]:
    """Which columns hold what was sent, what was received and any count. A matrix has none."""
    columns = [list(column) for column in zip(*(row.cells for row in body), strict=True)]
    named, totals = _named(heads), [summed(row.cells) for row in body]
    spelt = any(len(heads[i].text) > 1 for i in named)  # x and y may just be two outputs
    adds_up = all(abs(total - 1) < 0.05 for total in totals) and any(map(has_fractions, columns))
    if (adds_up or (len(set(totals)) == 1 and not spelt)) and all(row.numbers == row.cells for row in body):
        return []
    free = [
        i for i in range(len(columns)) if not _is_clock(columns[i], heads[i : i + 1], i == len(columns) - 1)
    ]
    numeric = [i for i in free if i not in named and 2 * sum(e.is_number for e in columns[i]) > len(body)]
    kinds = names.COUNT, names.TOTAL, names.SHARE
    counted = [i for kind in kinds for i in numeric if heads and names.says(kind, heads[i])][:1]
    counted = [i for i in counted if i or not names.says(names.SHARE, heads[i])]  # not p(y|x) in the corner
    others = [i for i in free if i not in counted]

    if named and (
        len(others) <= 3 or (spelt and len(body) > max(len(columns), 2 * _distinct(columns[named[0]]) - 1))
    ):
        x, y = (columns[i] for i in named)
        once_each = _distinct(x, y) == len(x)
        if counted and (_distinct(x) < len(x) or (spelt and len(free) == 3 and names.repeat(x, y))):
            return named + counted if once_each or not names.says(names.SHARE, heads[counted[0]]) else named
        if all(entry.text for entry in x[:3]) and _distinct(x) < len(x) and (spelt or _is_log(x, y, body[0])):
            return named + numeric if len(numeric) == 1 and once_each else named
    of_outputs = any(head.is_number for head in heads) or names.shared_side(heads[-2:]) == names.OUTPUT
    if of_outputs and len(body) <= MAX_SYMBOLS:
        return []
    if len(free) == 2 and _is_log(columns[free[0]], columns[free[1]], body[0]):
        return _oriented(heads, free)
    if len(free) == 3:
        first, second, third = (columns[i] for i in free)
        if _is_list(first, second, third, body[0], bool(counted)):
            return [*_oriented(heads, free[:2]), free[2]]
        complete = _distinct(second) * _distinct(third) == len(body) > 3 and first[0].is_number
        leading = complete or (second[0].is_word and first[0].is_number)  # as `uniq -c` writes it
        if leading and _is_list(second, third, first, body[0], bool(counted)):
            return [*_oriented(heads, free[1:]), free[0]]
    return []


def _oriented(heads: list[Cell], pair: list[int]) -> list[int]:
    first, second = (names.side(heads[i].text) if heads else "" for i in pair)
    return pair[::-1] if first == names.OUTPUT or second == names.INPUT else pair


def _is_clock(column: Column, head: list[Cell], last: bool) -> bool:
    """Whether a column only numbers or dates the lines, or holds an arrow."""
    if _distinct(column) == 1 and not column[0].text.strip("-=>→:"):
        return True
    if head and column[0].text[:1].isdigit() and names.says(names.CLOCK, head[0]):
        return len(head[0].text) > 1 or names.are_rising(column)
    dated = all(":" in entry.text[:-1] and entry.text.lstrip("[")[:1].isdigit() for entry in column)
    unnamed = bool(head) and not head[0].text
    counting = len(column) > (19 if head else 7) or (unnamed and names.are_symbols(column))
    return dated or (counting and not last and names.are_rising(column))


def _is_log(x: Column, y: Column, first: Row) -> bool:
    lines, repeats = len(x), _distinct(x, y) < len(x)
    if _is_worded(x) or _is_worded(y):
        return not has_fractions(x) and (repeats or (_distinct(x) < lines and _distinct(y) < lines))
    if has_fractions(x + y) or all(summed(column) == 100 for column in (x, y)):
        return lines > MAX_SYMBOLS and repeats
    intact = 2 * sum(a.symbol == b.symbol for a, b in zip(x, y, strict=True)) >= lines
    few, symbols = 2 * _distinct(x) <= lines, _are_symbols(x)
    if lines > MAX_SYMBOLS or (lines >= 8 and repeats and (intact or (few and symbols))):
        return True
    if lines > 3 and (repeats or lines >= 8) and (intact or (few and symbols) or (lines >= 16 and repeats)):
        raise _doubt(first, "a log of what was sent and received", "sent,received")
    return False


def _is_list(x: Column, y: Column, counts: Column, first: Row, counted: bool) -> bool:
    """In a list the symbols repeat, and the pairs do not."""
    lines = len(x)
    if _is_worded(counts) or not all(entry.text for entry in x[:3] + y[:3]):
        return False
    if _distinct(x, y) < lines:
        if lines >= 8 and not has_fractions(x + y) and 2 * _distinct(x, y) <= lines:
            raise _doubt(first, "a log or a list of counts", "sent,received,other or sent,received,count")
        return False
    if _is_worded(y) or not 1 < _distinct(x) < lines or not 1 < _distinct(y) < lines:
        return _is_worded(y) and (_distinct(x) < lines or names.repeat(x, y))
    symbols = _are_symbols(x) and _are_symbols(y)
    if has_fractions(x + y) and not symbols:
        return False
    dwarfs = summed(counts) > 4 * summed(x + y) or has_fractions(counts)
    if lines == _distinct(x) * _distinct(y) or (symbols and (dwarfs or counted or lines > 5 or x[0].is_word)):
        return True
    if (
        symbols
        or {e.symbol for e in x} == {e.symbol for e in y}
        or (_are_symbols(x) and dwarfs and lines > 5)
    ):
        raise _doubt(first, "a list of input, output and count", "sent,received,count")
    return False


def _is_worded(column: Column) -> bool:
    return 2 * sum(entry.is_word and not entry.is_damaged for entry in column) > len(column)


def _are_symbols(column: Column) -> bool:
    """Whether a column is words, or its different numbers could number an alphabet."""
    numbers = {entry.symbol: cell(entry.text.removesuffix(".0")) for entry in column if entry.is_number}
    return _is_worded(column) or names.are_symbols(list(numbers.values()), ordered=False)


def _distinct(*columns: Column) -> int:
    return len({tuple(entry.symbol for entry in cells) for cells in zip(*columns, strict=True)})


def _doubt(first: Row, kind: str, header: str) -> ChannelError:
    return ChannelError(
        f"the lines from {first.where} on may be {kind}, or a row of counts for each input; "
        f"for the first give them the header {header}, and for the second y0,y1 and so on"
    )
