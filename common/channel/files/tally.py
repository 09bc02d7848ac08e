"""From the lines of a log or a list to a channel."""

import math
import re
from collections import Counter, defaultdict

from common.channel import counts
from common.channel.checks import ChannelError, excerpt
from common.channel.files import margins, names
from common.channel.files.cells import Cell, Row, cell, has_fractions, thousands
from common.channel.files.meaning import SMOOTHING, Inputs, Table, interpret
from common.channel.files.reading import Fit, Reading, listed

Line = tuple[Row, int]  # and the number of times that it occurs


def read(lines: list[Line], heads: list[Cell], picked: list[int], width: int) -> Reading:
    """``picked`` are the columns of what was sent, what was received and, in a list, how often."""
    lines, skipped = _data(lines, heads, picked, width)
    source = f"{lines[0][0].where} on" if lines else ""
    grouped = not any(re.match(r"0?[.,]", row.cells[-1].text) for row, _ in lines)  # so 1.400 is 1400
    seen: defaultdict[tuple[str, str], float] = defaultdict(float)
    spellings: dict[tuple[int, str | float], str] = {}
    written, places, uses = {}, {}, Counter[tuple[int, str]]()
    for row, times in lines:
        x, y = (spellings.setdefault((side, row.cells[side].symbol), row.cells[side].text) for side in (0, 1))
        count = [e._replace(value=thousands(e.text) or e.value) if grouped else e for e in row.cells[2:]]
        seen[x, y] += times * math.prod(Row(row.where, count).values())
        written[x, y] = count[0] if count else cell("1")
        for symbol in (0, x), (1, y):
            places[symbol], uses[symbol] = row.where, uses[symbol] + times
    matrix, labels = counts.tabulate(seen)

    # A slip makes a new symbol, which then occurs once.
    is_log = len(picked) == 2
    strays = [
        (side, text)
        for (side, text), n in uses.items()
        if n == 1 and (is_log or (1 - side, text) not in uses)
    ]
    for side, axis in enumerate(labels):
        odd = [label for label in axis if not math.isfinite(cell(label).value or 0) or cell(label).is_word]
        if len(odd) == 1 and len(axis) > 2:  # among numbers
            once, damaged = (side, odd[0]) in strays, cell(odd[0]).is_damaged
            if (once and damaged) or (side == 0 and (damaged or (once and is_log))):
                raise ChannelError(
                    f"{places[side, odd[0]]} holds {excerpt(odd[0])}, where the others have a number"
                )
    rare = listed([f"{excerpt(symbol[1])} on {places[symbol]}" for symbol in strays])
    notes = [f"seen only once: {rare}"] if strays else []

    if has_fractions(list(written.values())):
        if len(written) < sum(times for _, times in lines):
            raise ChannelError(f"from {source}, a list of probabilities must give each pair once")
        rows = [Row(places[0, x], [written.get((x, y), cell("0")) for y in labels[1]]) for x in labels[0]]
        rows = [row._replace(where=f"the input on {row.where}") for row in rows]
        reading = interpret(Table(rows, [], [], Inputs.ROWS))._replace(source=source, labels=labels)
        if reading.fit != Fit.ROWS:
            raise ChannelError(f"from {source}, the probabilities of each input must sum to 1")
        return reading.noting("read a list of probabilities", *notes, skipped=skipped)
    for label, total in zip(labels[0], matrix.sum(axis=1), strict=True):
        if not 0 < total < 1e100:
            raise ChannelError(f"the counts of {excerpt(label)}, as on {places[0, label]}, sum to {total:g}")
    what = f"counted {matrix.sum():,.0f} observations in a {'log of pairs' if is_log else 'list of counts'}"
    notes += counts.zeros_notice(
        matrix, SMOOTHING.format("a line for every pair" if is_log else "1 to every count")
    )
    return Reading(counts.shares(matrix), Fit.COUNTS, source, labels).noting(what, *notes, skipped=skipped)


def misfit(row: Row, width: int) -> ChannelError:
    """The refusal of a line that is neither an observation nor plainly text."""
    return ChannelError(
        f"{row.where}, {excerpt(row.text)}, does not have {width} values like the others; "
        "mend it, or put # before it"
    )


def _data(
    lines: list[Line], heads: list[Cell], picked: list[int], width: int
) -> tuple[list[Line], list[int]]:
    """The picked cells of each observation; and the numbers of any footnotes, totals and repeated headers."""
    data, skipped = [], []
    last = max(row.line for row, _ in lines if len(row.cells) == width)
    header = [heads[i].text for i in picked] if heads else []
    for row, times in lines:
        cells, fits = [row.at(i) for i in picked], len(row.cells) == width
        is_footnote = (
            not fits and row.line > last and len(row.text) > 8 and not margins.is_mostly_numbers(row)
        )
        is_total = any(len(e.text) > 3 and names.says(names.TOTAL, e) for e in [row.at(0), *cells[:2]])
        if is_footnote or is_total or [entry.text for entry in cells] == header:
            skipped.append(row.line)
        elif fits and all(entry.text for entry in cells):
            data.append((row._replace(cells=cells), times))
        else:
            raise misfit(row, width)
    return data, skipped
