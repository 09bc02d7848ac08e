"""Logs that are read by whole columns, for speed: long ones in JSON, in an array or on two lines."""

import json
import re
from collections.abc import Sequence
from operator import itemgetter

import numpy as np

from common.channel.checks import MAX_SYMBOLS, ChannelError
from common.channel.files import observations
from common.channel.files.cells import LIMIT, MOST, Cell, Row, Sheet, cell, has_fractions, summed
from common.channel.files.reading import Reading
from common.text import printable

Columns = list[list[object]]
PAIR = Row("", [cell("sent"), cell("received")])  # the header of two columns that can only be a log


def read_json(text: str) -> Reading | None:
    """Return the channel, if the text is strict JSON and holds observations."""
    try:
        keys, columns = _columns(text)
    except (ValueError, TypeError, LookupError, RecursionError):
        return None
    return read(columns, Row("the keys", list(map(_cell, keys))) if keys else None, "column")


def read_two_lines(text: str) -> Reading | None:
    """Return the channel, if the text is two strings of bits, or two lines too long for a matrix."""
    if text.strip().count("\n") != 1:
        return None
    x, y = (re.findall(r"[^\s,;]+", line) for line in text.strip().split("\n"))
    if len(x) == len(y) == 1 and re.fullmatch("[01]{8,}", x[0]) and len(x[0]) == len(y[0]):
        return read([[*x[0]], [*y[0]]], PAIR, "row")
    return read([[*x], [*y]], None, "row") if len(x) == len(y) > MOST else None


def read(columns: Columns, header: Row | None, unit: str, lines: Sequence[int] = ()) -> Reading | None:
    """Return the channel, if these columns hold observations. ``lines`` has each record's line number."""

    def record(n: int) -> Row:
        return Row(f"line {lines[n]}" if lines else f"record {n + 1}", [_cell(c[n]) for c in columns])

    def rest(picked: list[int], width: int) -> tuple[list[Row], list[int]]:
        places: dict[tuple[object, ...], int] = {}
        later = zip(*(columns[i][MOST:] for i in picked), strict=True)
        order = [places.setdefault(values, len(places)) for values in later]
        if len(places) > 2 * MAX_SYMBOLS**2:
            raise ChannelError(f"the file has too many different records; {LIMIT}")
        return [record(MOST + n) for n in np.unique(order, return_index=True)[1].tolist()], order

    rows = [record(n) for n in range(len(columns[0][:MOST]))]
    is_matrix = 0 < summed([row.at(0) for row in rows]) < 1.05 and any(has_fractions(r.cells) for r in rows)
    return None if is_matrix else observations.read(Sheet(rows, header, more=rest), unit)


def _columns(text: str) -> tuple[list[str], Columns]:
    """Return the keys, if any, and the columns: of a list of records, a record on each line, or an object."""
    data = json.loads("[" + text.strip().replace("}\n{", "},{").replace("]\n[", "],[") + "]", parse_float=str)
    data = data[0] if len(data) == 1 else data
    if isinstance(data, dict):
        keys = list(data)
        columns = [list(column.values()) if isinstance(column, dict) else column for column in data.values()]
    else:
        keys = list(data[0]) if isinstance(data[0], dict) else []
        if not 0 < len(data[0]) <= MOST or len(set(map(len, data))) > 1 or str in set(map(type, data)):
            raise ValueError("these are no records")
        columns = [list(map(itemgetter(key), data)) for key in keys or range(len(data[0]))]
    flat = all(isinstance(c, list) and not {list, dict} & set(map(type, c)) for c in columns)
    if not flat or len(set(map(len, columns))) != 1 or len(columns) > MOST:
        raise ValueError("this is no table")
    return keys, columns


def _cell(value: object) -> Cell:
    return cell(printable(value) if isinstance(value, str) else json.dumps(value, default=float))
