"""Logs whose lines name their fields, as in ``tx=0 rx=1``, ``[12:00:00] TX:0 RX:1`` or ``sent 0 got 1``."""

import re
from collections import Counter

from common.channel.checks import ChannelError, excerpt
from common.channel.files import margins, names, records
from common.channel.files.cells import MOST, Row, cell
from common.channel.files.reading import Reading

_FIELD = r"""(,)? \b (?P<name> [^\W\d]\w*+ (?> [-.] [^\W\d]\w*+ | [ ] (?i:bit|byte|symbol|value|data) \b )?+ )
    (?> \[\d++\] (?=[ ]?[=:]) )?+  # an index, as in tx[7]=1
    (?= (?:{}) [ \t]*+ (?! [^\W\d]\w*+ [=:] | (?<=\bin[ ]) [\d.]++ [ ]?[mnuµ]?s\b )  # not "in 5 ms"
        (?P<value> "[^"]++" | '[^']++' | (?> (?!->) [^\s,;:|&=/()\[\]{{}}] )++ (?(1)|(?:,\d++)?) ) )"""
_MARKED, _SPACED = (re.compile(_FIELD.format(m), re.X) for m in ("[ ]?[=:]", r"[ ]?(?:[=:(\[]|->|<-)|[\s,;]"))
_NO_DATA = re.compile(r'(?i)[\s,;"]*+(?:[#%](?!\d)|//|totals?\b|$)')


def read(text: str) -> Reading | None:
    """Return the channel, if the text is a log with named fields. The log's other messages are left out."""
    sample = [line for line in text.split("\n", MOST)[:MOST] if not _NO_DATA.match(line)]
    styles = [(pattern, *_keys(sample, pattern)) for pattern in (_MARKED, _SPACED)]
    pattern, keys, sided = max(styles, key=lambda style: len(style[2][:2]))
    is_log = len(keys) > 1 if sided else len(keys) > 2 and not any(map(names.side, keys))  # not src, dst
    if not is_log or names.is_axis(cell(re.sub(r"\W", " ", sample[0][:80]))):  # a header
        return None
    needed = sided or [key for key in keys if not names.says(names.MEASURED, cell(key))] or keys
    rows, skipped = dict[int, list[object]](), []
    for number, line in enumerate(text.split("\n"), 1):
        fields = _fields(data := "" if _NO_DATA.match(line) else line, pattern)
        if not (missing := [key for key in needed if key not in fields]):
            rows[number] = [fields.get(key, "") for key in keys]
        elif line.strip(' \t,;"'):
            has_symbol = any(re.fullmatch(r"\w?\w|.*\d.*", fields.get(key, "")) for key in needed)
            if has_symbol or margins.is_mostly_numbers(Row("", [cell(data[:400])])):
                raise ChannelError(f"line {number} has no {excerpt(missing[0])}; add it, or put # before it")
            skipped.append(number)
    if len(keys) == 2 and len(set(map(tuple, rows.values()))) == len(rows):  # a list with unnamed counts
        return None
    columns = [[row[i] for row in rows.values()] for i in range(len(keys))]
    reading = records.read(columns, Row("", list(map(cell, keys))), "field", list(rows))
    return reading and reading.noting(skipped=skipped)


def _fields(line: str, pattern: re.Pattern[str]) -> dict[str, str]:
    """Return the value that follows each name on a line."""
    line = line.replace('":', ":") if re.match(r"\[?\d[\d/-]*+[ :T]\d", line) else line  # JSON after a time
    return {name: value.rstrip(".").strip("\"'") or value for _, name, value in pattern.findall(line[:1000])}


def _keys(sample: list[str], pattern: re.Pattern[str]) -> tuple[list[str], list[str]]:
    """Return the names of the fields whose values vary, and those of them that mean sent or received."""
    found = [_fields(line, pattern) for line in sample]
    counts = Counter(key for fields in found for key in fields)
    least = len(sample) * (1 / 8 if pattern is _MARKED and len(sample) > 16 else 3 / 4)  # of the lines
    values = {key: {line[key] for line in found if key in line} for key in counts if counts[key] > least}
    keys = [key for key, seen in values.items() if len(seen) > 1]
    sided = [key for key in keys if names.role(cell(key))[1]]
    most = max((counts[key] for key in sided or keys), default=0)
    keys, sided = ([key for key in some if counts[key] > 3 / 4 * most] for some in (keys, sided))
    named = any(line.keys() >= set(keys) for line in found) or any(map(names.SENT.fullmatch, keys))  # not a:b
    return (keys, sided) if named and not any(values[key] & set(keys) for key in sided) else ([], [])
