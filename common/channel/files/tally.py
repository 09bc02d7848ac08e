"""Counting of the lines of a log or a list, to give a channel."""

import math
import re
from collections import Counter, defaultdict

import numpy as np

from common.channel import counts, lag, symbols
from common.channel.checks import ChannelError, Labels, excerpt
from common.channel.files import margins, names
from common.channel.files.cells import Cell, Inputs, Row, Table, cell, has_fractions, thousands
from common.channel.files.meaning import ADD_ONE, interpret
from common.channel.files.reading import Fit, Reading, listed

Sided = tuple[int, str]  # 0 for an input or 1 for an output, and its text


def read(rows: list[Row], order: lag.Codes, heads: list[Cell], picked: list[int]) -> Reading:
    """Count the ``picked`` columns: sent, received and any count. ``order`` maps the lines to ``rows``."""
    data, skipped = _data(rows, heads, picked)
    is_log = len(picked) == 2
    source = next((f"{row.where} on" for row in data.values()), "")
    grouped = not any(re.match(r"0?[.,]", row.cells[-1].text) for row in data.values())  # so 1.400 is 1400
    seen: defaultdict[tuple[str, str], float] = defaultdict(float)
    spellings: dict[tuple[int, str | float], str] = {}
    pairs, written, places = {}, {}, {}
    uses = Counter[Sided]()
    times = np.bincount(order)
    for n, row in data.items():
        keys = [e.symbol if (value := symbols.numeral(e.text)) is None else value for e in row.cells]
        x, y = (spellings.setdefault((side, keys[side]), row.cells[side].text) for side in (0, 1))
        count = [e._replace(value=thousands(e.text) or e.value) if grouped else e for e in row.cells[2:]]
        seen[x, y] += times[n] * math.prod(Row(row.where, count).values())
        pairs[n] = x, y
        written[x, y] = count[0] if count else cell("1")
        for symbol in (0, x), (1, y):
            places[symbol] = row.where
            uses[symbol] += times[n]
    matrix, labels = counts.tabulate(seen)
    notes = _slips(uses, places, labels, is_log)
    log = [pairs[n] for n in lag.sample(order.tolist()) if n in pairs and is_log]
    notes += lag.check([x for x, _ in log], [y for _, y in log])

    if has_fractions(list(written.values())):
        if len(written) < times[list(data)].sum():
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
    cure = "add a line for every pair, or use Channel.from_observations with smoothing" if is_log else ADD_ONE
    notes += counts.zeros_notice(matrix, cure)
    return Reading(counts.shares(matrix), Fit.COUNTS, source, labels).noting(what, *notes, skipped=skipped)


def misfit(row: Row, width: int) -> ChannelError:
    """Return the error for a line that is neither an observation nor clearly text."""
    fault = f"{row.where}, {excerpt(row.text)}, does not have {width} values like the others"
    return ChannelError(f"{fault}; correct it, or put # before it")


def _slips(uses: Counter[Sided], places: dict[Sided, str], axes: tuple[Labels, ...], log: bool) -> list[str]:
    """Note symbols that occur only once, as a typing error would. Refuse those that clearly are errors."""
    once = [(s, text) for (s, text), n in uses.items() if n == 1 and (log or (1 - s, text) not in uses)]
    for side, axis in enumerate(axes):
        odd = [entry for entry in map(cell, axis) if entry.is_word or not math.isfinite(entry.amount)]
        # One word or placeholder among numbers. As an output, it may well be an erasure.
        if len(odd) == 1 and (len(axis) > 2 or odd[0].is_number):
            symbol, damaged = (side, odd[0].text), odd[0].is_damaged
            if (damaged and symbol in once) if side else (damaged or (log and symbol in once)):
                raise ChannelError(f"{places[symbol]} holds {excerpt(symbol[1])}, where others have a number")
    rare = listed([f"{excerpt(symbol[1])} on {places[symbol]}" for symbol in once])
    return [f"seen only once: {rare}"] if once else []


def _data(rows: list[Row], heads: list[Cell], picked: list[int]) -> tuple[dict[int, Row], list[int]]:
    """Return each observation's picked cells, and the lines of any footnotes, totals and repeated headers."""
    data, skipped = {}, []
    width = len(heads)
    last = max(row.line for row in rows if len(row.cells) == width)
    for n, row in enumerate(rows):
        cells = [row.at(i) for i in picked]
        fits = len(row.cells) == width
        is_footnote = row.line > last and len(row.text) > 8 and not (fits or margins.is_mostly_numbers(row))
        is_total = any(len(e.text) > 3 and names.says(names.TOTAL, e) for e in [row.at(0), *cells[:2]])
        if is_footnote or is_total or row.text == Row("", heads).text:
            skipped.append(row.line)
        elif fits and all(entry.text for entry in cells):
            data[n] = row._replace(cells=cells)
        else:
            raise misfit(row, width)
    return data, skipped
