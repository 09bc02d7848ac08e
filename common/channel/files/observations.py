"""Recognition of a *log* of (sent, received) pairs, or a *list* of (sent, received, count).

Either could also be a matrix of counts. It is recognised by a header that names its columns, or else
because the same few symbols keep recurring, which counts do not.
"""

import re
from collections import Counter
from itertools import pairwise
from statistics import median, mode
from string import digits

import numpy as np

from common.channel.checks import MAX_SYMBOLS, ChannelError, excerpt
from common.channel.counts import are_related
from common.channel.files import margins, names, tally
from common.channel.files.cells import EMPTY, Cell, Row, Sheet, cell, has_fractions, plainly, summed
from common.channel.files.names import INPUT, OUTPUT
from common.channel.files.reading import Reading, column_name, column_notes

Column = list[Cell]
_ENOUGH = 8  # lines, for repeated pairs to be unlikely by chance


def read(sheet: Sheet, unit: str = "column") -> Reading | None:
    """Return the channel, if the sheet holds observations. ``unit`` is what a column was in the file."""
    rows = sheet.rows
    widths = [0, 0, *(len(row.cells) for row in rows)]
    if widths[-1] == widths[-2] >= max(_ENOUGH, 2 * max(widths[:-2], default=0)) and _is_sideways(rows):
        *titles, x, y = rows
        unit = "row"
        rows = titles + [x._replace(cells=list(pair)) for pair in zip(x.cells, y.cells, strict=True)]
    width = mode(len(row.cells) for row in reversed(rows)) if rows else 0
    if not 2 <= width <= 32:
        return None
    header, start = (sheet.header, 0) if sheet.header else _header(rows, width)
    body = [row for row in rows[start:] if len(row.cells) == width]
    heads = [EMPTY] * (width - len(header.cells)) + header.cells if header else [EMPTY] * width
    is_uniform = len(body) > 1 and 3 * len(body) > 2 * (len(rows) - start) and len(heads) == width
    if not is_uniform or not (picked := _columns(heads, body, unit == "field")):
        return None

    titles = [row for row in rows[:start] if row is not header]
    if not header and (stray := next(filter(margins.is_mostly_numbers, titles), None)):
        raise tally.misfit(stray, width)
    first = rows[start:]
    later, order = sheet.more(picked, width) if sheet.more else ([], [])
    reading = tally.read(first + later, np.r_[: len(first), np.array(order, int) + len(first)], heads, picked)
    notes = [f"took {header.where} as a header"] if header and header.where else []
    sent, received = (column_name(i, heads[i].text, unit) for i in picked[:2])
    notes.append(f"took {sent} as sent and {received} as received")
    notes += column_notes({i: head.text for i, head in enumerate(heads) if i not in picked}, unit)
    return reading.noting(*notes, skipped=[row.line for row in titles])


def _is_sideways(rows: list[Row]) -> bool:
    """Return whether the last two rows are inputs and outputs, not counts or decimals split at commas."""
    x, y = (row.cells for row in rows[-2:])
    intact = {a.symbol for a, b in zip(x, y, strict=True) if a.symbol == b.symbol}
    echoed = len(x) >= 2 * _ENOUGH and 4 * len(intact) >= 3 * _distinct(x) and _is_intact(x, y)
    is_named = len(rows) == 2 and len(x) > _ENOUGH and bool(_named([x[0], y[0]]))
    is_log = echoed or (4 * _distinct(x) <= len(x) and _are_symbols(plainly(x)))
    is_pmf = summed(x) == 1 or (summed(x) in (10, 100) and not summed(x[::2]))
    is_sparse = 2 * sum(e.value == 0 for e in x + y) > len(x + y) and min(Counter(x[1:]).values()) < 3
    return is_named or (is_log and not is_pmf and not is_sparse)


def _header(rows: list[Row], width: int) -> tuple[Row | None, int]:
    """Return any header, and where the data starts. A line with the shape of the data is never a header."""
    counts = Counter(row.text for row in rows)

    def is_heading(row: Row) -> bool:
        texts = {entry.text for other in rows[-300:] if other.cells != row.cells for entry in other.cells[:8]}
        again = [entry.text in texts for entry in row.filled]
        is_common = sum(again) > 1 or 2 * counts[row.text] > max(median(counts.values()), 4)
        recurs = again[0] or (is_common and not rows[-1].numbers)
        is_data = all(again) or (recurs and not _named(row.cells)) or (row.numbers and row.cells[0].text)
        is_alike = any(map(names.are_alike, zip(row.cells, rows[len(rows) // 2].cells, strict=False)))
        is_alone = [other.cells for other in rows[:12]].count(row.cells) < 2
        return not is_data and not is_alike and is_alone and names.are_distinct(row.filled)

    for i, row in enumerate(rows[:40]):
        if width - len(row.cells) in (0, 1) and _named(row.cells) and is_heading(row):
            return row, i + 1
    start = next((i for i, row in enumerate(rows[:40]) if len(row.cells) == width and not is_heading(row)), 0)
    return rows[start - 1] if start and len(rows[start - 1].cells) == width else None, start


def _named(heads: list[Cell], ranked: bool = False) -> list[int]:
    """Return the columns named as sent and received, if there is one of each, or one ``ranked`` highest."""
    role = names.role if ranked else lambda head: (names.side(head.text), 2)
    roles = {i: role(head) for i, head in enumerate(heads) if not names.says(names.CLOCK, head)}
    best = dict(sorted(roles.values()))  # for each side
    sent, received = ([i for i in roles if roles[i] == (side, best.get(side))] for side in (INPUT, OUTPUT))
    sent = sent or [i for i, head in enumerate(heads) if head.text.lower() in ("label", "class")]
    is_vague = best.get(INPUT, 0) + best.get(OUTPUT, 0) == 1 or "\\" in heads[0].text  # src,got or x\y
    return sent + received if len(sent) == len(received) == 1 and not is_vague else []


def _columns(heads: list[Cell], body: list[Row], are_fields: bool) -> list[int]:
    """Return the columns of what was sent, what was received and any count, or none for a matrix."""
    columns = [list(column) for column in zip(*(row.cells for row in body), strict=True)]
    free = [i for i, column in enumerate(columns) if not _is_clock(column, heads, i)]
    varied = [i for i in free if _distinct(columns[i]) > 1]
    most = (len(body) if are_fields or len(body) > MAX_SYMBOLS else len(body) ** 0.5) / 2  # counts vary more
    few = [i for i in varied if _distinct(columns[i]) < most and not has_fractions(columns[i])]  # symbols
    measured = [i for i, head in enumerate(heads) if names.says(names.MEASURED, head)]
    if len(varied) == 1 and (few or names.role(heads[varied[0]])[0] == INPUT):  # as under secret,time
        falls = {i: sum(a.amount > b.amount for a, b in pairwise(columns[i])) for i in measured}
        free = sorted({*varied, *(i for i in falls if falls[i] > 1 + len(body) / 10)}) if falls else free
    ranked = _named(heads, ranked=True)  # A matrix may have such headings too, so the symbols must repeat.
    named = ranked if are_fields else _named(heads) or (ranked if {*ranked} <= {*few} else [])
    spelt = are_fields or any(len(heads[i].text.rstrip(digits)) > 1 for i in named)  # not x and y0
    labelled = len(free) > 2 and _is_worded(columns[free[0]])
    rows = [[row.cells[i] for i in free[labelled:]] for row in body]
    if all(entry.is_number and entry.amount >= 0 for row in rows for entry in row):
        totals = set(map(summed, rows))
        adds_up = all(abs(total - 1) < 0.05 for total in totals) and any(map(has_fractions, rows))
        if adds_up or (len(totals) == 1 and (not spelt or len(free) > 2)):
            return []
    if names.is_axis(heads[0]) and columns[0][0].is_word and names.repeat(heads[1:], columns[0]):
        return []

    numeric = [i for i in free if i not in named and 2 * sum(e.is_number for e in columns[i]) > len(body)]
    counts = [i for kind in (names.COUNT, names.TOTAL) for i in numeric if names.says(kind, heads[i])]
    shares = [i for i in numeric if i and names.says(names.SHARE, heads[i])]  # not p(y|x) in the corner
    if named:
        x, y = (columns[i] for i in named)
        again = _distinct(x) < len(x)
        # A matrix may have classes that are called "true" and "out". Then it is wider than a log, or shorter.
        is_long = spelt and len(body) > len(columns) and len(body) >= 2 * _distinct(x)
        if len(free) <= 3 + bool(counts or shares) or is_long:
            once_each = _distinct(x, y) == len(x)  # If not, n may number the lines, or size= describe a use.
            counts = [i for i in counts if once_each or not (are_fields or names.are_scale(columns[i]))]
            if (counts or shares) and (again or (spelt and len(free) == 3 and _is_intact(x, y))):
                return named + (counts + shares * once_each)[:1]
            if (spelt and (again or _is_intact(x, y))) or (again and _is_log(x, y, body[0])):
                return named + numeric if len(numeric) == 1 and once_each else named

    of_outputs = any(head.is_number for head in heads) or names.shared_side(heads[-2:]) == OUTPUT
    is_measured = bool(few) and any(i in measured for i in free)
    is_sided = any(names.role(heads[i])[0] for i in few)
    if of_outputs and len(body) <= MAX_SYMBOLS and not (is_measured and len(free) == 2):
        return []
    if len(free) == 3 and _is_worded(columns[free[2]]) and not _is_worded(columns[free[1]]):
        free.pop()  # a remark
    is_log = (is_sided or is_measured) and all(_distinct(columns[i]) < len(body) for i in free)
    if len(free) == 2 and (is_log or _is_log(columns[free[0]], columns[free[1]], body[0])):
        return _oriented(heads, columns, free)
    if is_sided and not named and (len(free) < 3 or (is_measured and len(body) > 3 * len(free))):
        raise ChannelError(f"from {body[0].where} on, a log needs recurring symbols called sent and received")
    if len(free) == 3:
        first, second, third = (columns[i] for i in free)
        if _is_list(first, second, third, body[0]):
            return _oriented(heads, columns, free)
        leading = _is_worded(second) or _distinct(second) * _distinct(third) == len(body)  # as from `uniq -c`
        if leading and _is_list(second, third, first, body[0]):
            return _oriented(heads, columns, [*free[1:], free[0]])
    return []


def _oriented(heads: list[Cell], columns: list[Column], picked: list[int]) -> list[int]:
    """Put the sent column first. Refuse a measurement there, unless it acts like a few chosen symbols."""
    sides = {i: names.side(heads[i].text) or names.shared_side(columns[i]) for i in picked[:2]}
    sent, received = sorted(sides, key=lambda i: [INPUT, "", OUTPUT].index(sides[i]))
    is_cause = names.says(names.CAUSE, heads[received]) and not names.is_axis(heads[sent])
    is_effect = names.says(names.EFFECT, heads[sent]) or names.says(names.CLOCK, heads[sent])
    if not any(sides.values()) and (is_cause or (is_effect and names.is_axis(heads[received]))):  # time,key
        sent, received = received, sent
    x, y = columns[sent], columns[received]
    if len(x) > _ENOUGH and all(names.says(names.SENT, entry) != n % 2 for n, entry in enumerate(x)):
        raise ChannelError("the lines alternate between sent and received; put each use on one line")
    for column in (x, y) if _distinct(x) != _distinct(y) else ():
        words = zip(*(entry.text.split() for entry in column), strict=False)
        if sum(len(set(word)) > 1 for word in words) > 1 and re.search(r"\d", column[0].text):
            raise ChannelError(f"{excerpt(column[0].text)} holds several values; name them, as in tx=0 rx=1")

    # Two signs show a measurement: its name or unit, many uneven values, no effect (two, in a long log).
    is_level = names.says(names.MEASURED, heads[sent]) or all(e.amount < 0 or "dB" in e.text for e in x)
    is_chosen = all(e.amount >= 0 and e.amount % 5 == 0 and "dB" not in e.text for e in x)  # words, or round
    is_chosen |= x[0].is_number and _are_symbols(x)
    is_fine = _distinct(x) > max(_distinct(y), 5) and not is_chosen
    no_effect = 0 if len(picked) > 2 or are_related(x, y) else 2 if len(x) >= 100 else int(not is_chosen)
    is_output = is_level + is_fine + no_effect > 1 and bool(is_level or sides[received])
    is_output |= names.role(heads[sent])[0] == OUTPUT and names.says(names.MEASURED, heads[received])
    if is_output and sides[sent] != INPUT and not _is_intact(x, y):
        name = column_name(sent, heads[sent].text)
        raise ChannelError(f"no column is called sent, and {name} looks like an output; if not, rename it")
    return [sent, received, *picked[2:]]


def _is_clock(column: Column, heads: list[Cell], place: int) -> bool:
    """Return whether a column only numbers or dates the lines, or holds an arrow."""
    headed = any(head.text for head in heads)
    if not any(entry.text.strip("-=>→:") for entry in column):
        return True
    if column[0].text[:1].isdigit() and names.says(names.CLOCK, head := heads[place]):
        return len(head.text) > 1 or names.are_rising(column)  # t and i may be outputs
    if all(":" in entry.text[:-1] and entry.text.lstrip("[")[:1].isdigit() for entry in column):
        return True
    unnamed = headed and not heads[place].text and names.are_symbols(column)  # as R and pandas number lines
    long = len(column) >= (20 if headed else _ENOUGH)
    return (unnamed or long) and place < len(heads) - 1 and names.are_rising(column)


def _is_log(x: Column, y: Column, first: Row) -> bool:
    """Return whether two columns are a log: pairs repeat, and most symbols are intact or few are used."""
    lines = len(x)
    repeats = _distinct(x, y) < lines
    if _is_worded(x) or _is_worded(y):
        return repeats or (_distinct(x) < lines and _distinct(y) < lines)
    if lines > MAX_SYMBOLS:
        return repeats or not has_fractions(x + y)
    if has_fractions(x + y) or (summed(x) == summed(y) == 100 and not _are_symbols(x)):
        return False
    likely = _is_intact(x, y) or (2 * _distinct(x) <= lines and _are_symbols(x))
    if likely and repeats and lines >= _ENOUGH:
        return True
    if (likely and (lines >= _ENOUGH or (repeats and lines > 3))) or (repeats and lines >= 2 * _ENOUGH):
        raise _ambiguous(first, "a log of what was sent and received", "sent,received")
    return False


def _is_list(x: Column, y: Column, counts: Column, first: Row) -> bool:
    """Return whether three columns are a list of counts: symbols repeat, but pairs do not."""
    lines, pairs = len(x), _distinct(x, y)
    if _is_worded(counts) or not all(entry.text for entry in x[:3] + y[:3]) or has_fractions(x + y):
        return False
    if lines >= max(_ENOUGH, 2 * pairs):
        raise _ambiguous(first, "a log or a list of counts", "sent,received,other or sent,received,count")
    if pairs == lines and _is_worded(y):
        return _distinct(x) < lines or names.repeat(x, y)
    if pairs < lines or not 1 < _distinct(x) < lines or not 1 < _distinct(y) < lines:
        return False
    symbols = _are_symbols(x) and _are_symbols(y)
    dwarfs = summed(counts) > 4 * summed(x + y) or has_fractions(counts)
    if lines == _distinct(x) * _distinct(y) or (symbols and (dwarfs or lines > 5)):
        return True
    same = {entry.symbol for entry in x} == {entry.symbol for entry in y}
    if symbols or same or (_are_symbols(x) and dwarfs and lines > 5):
        raise _ambiguous(first, "a list of input, output and count", "sent,received,count")
    return False


def _is_intact(x: Column, y: Column) -> bool:
    """Return whether at least half of the lines have the same symbol in both columns."""
    return 2 * sum(a.symbol == b.symbol for a, b in zip(x, y, strict=True)) >= len(x)


def _is_worded(column: Column) -> bool:
    return 2 * sum(not entry.looks_numeric and entry.is_word for entry in column) > len(column)


def _are_symbols(column: Column) -> bool:
    """Return whether a column holds words, or numbers that could index an alphabet."""
    numbers = {entry.symbol: cell(entry.text.removesuffix(".0")) for entry in column if entry.is_number}
    return _is_worded(column) or names.are_symbols(list(numbers.values()), ordered=False)


def _distinct(*columns: Column) -> int:
    """Count the distinct symbols of a column, or the distinct pairs of two columns."""
    return len({tuple(entry.symbol for entry in cells) for cells in zip(*columns, strict=True)})


def _ambiguous(first: Row, kind: str, header: str) -> ChannelError:
    readings = f"the lines from {first.where} on may be {kind}, or a row of counts for each input"
    return ChannelError(f"{readings}; for the first add the header {header}, for the second y0,y1 and so on")
