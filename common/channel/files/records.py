"""A log in JSON that is too long for `brackets`. The standard parser is much faster, but knows no lines."""

import json
from collections import Counter
from collections.abc import Iterator
from operator import itemgetter

from common.channel.checks import MAX_SYMBOLS, ChannelError
from common.channel.files import observations
from common.channel.files.cells import EMPTY, LIMIT, MOST, Cell, Row, Sheet, cell
from common.channel.files.reading import Reading
from common.text import printable


def read(text: str) -> Reading | None:
    """The channel, if the text is strict JSON and holds observations."""
    try:
        keys, columns = _columns(text)
    except (ValueError, TypeError, LookupError, RecursionError):
        return None

    def rest(picked: list[int], width: int) -> Iterator[tuple[Row, int]]:
        seen = Counter(zip(*(columns[i][MOST:] for i in picked), strict=True))
        if len(seen) > 2 * MAX_SYMBOLS**2:
            raise ChannelError(f"the file has too many different records; {LIMIT}")
        for values, times in seen.items():
            given = dict(zip(picked, map(_cell, values), strict=True))
            yield Row("a later record", [given.get(i, EMPTY) for i in range(width)]), times

    first = zip(*(column[:MOST] for column in columns), strict=True)
    rows = [Row(f"record {n}", list(map(_cell, values))) for n, values in enumerate(first, 1)]
    header = Row("the keys", list(map(_cell, keys))) if keys else None
    return observations.read(Sheet(rows, header, more=rest))


def _columns(text: str) -> tuple[list[str], list[list[object]]]:
    """The keys, if any, and the columns: of a list of records, a record on each line, or an object."""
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
    return cell(printable(value) if isinstance(value, str) else json.dumps(value))
