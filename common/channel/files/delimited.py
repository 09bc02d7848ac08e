"""Lines of separated values become a sheet, by the separator that they turn out to have."""

import re
from functools import partial
from statistics import mode

from common.channel.checks import ChannelError
from common.channel.files import comments, lines
from common.channel.files.cells import LIMIT, MOST, Cell, Row, Sheet, cell, summed
from common.channel.files.lines import BAR, SPACES
from common.channel.files.reading import listed

_COMMA_SPACE = ", +"  # only between numbers with decimal commas
_SEPARATORS = ("\t", ";", BAR, "&", _COMMA_SPACE, ",", SPACES)  # the likeliest to be meant first
_ARROW = "-+>|=>|→|: "
_NEIGHBOURS = re.compile(r"\d[ ,\t&%]++[.\d]")
_ROW_END = re.compile(r";|\||\\\\| / ")


def split(text: str) -> Sheet:
    """Cut the text into cells."""
    head, marked, end = lines.head(text)
    if all(re.fullmatch(r'"(?:[^"]|"")*+"[,;\t]*', line) for line in head.values()):
        # A spreadsheet had each whole line in one cell.
        head = {number: line.rstrip(",;\t")[1:-1].replace('""', '"') for number, line in head.items()}
    numbered = _unfolded(list(head.items()))
    plain = [lines.without_remark(line) for _, line in numbered]
    all_marked = len(plain) < 3 and not any(map(_NEIGHBOURS.search, plain))
    separator = _separator(plain + [line[: lines.LONGEST] for line in marked.values() if all_marked])
    notes = []
    if separator == "\t" and _aligned_with_tabs(plain):
        plain = [re.sub(r"\t\s*", "\t", line.strip()) for line in plain]
        notes.append("read each run of tabs as one separator")
    rows = [Row(f"line {n}", _cells(plain[x], separator), n) for x, (n, _) in enumerate(numbered)]

    width = mode([len(row.cells) for row in [row for row in rows if row.has_values] or rows] or [0])
    remarks = []
    for x, (row, (_, line)) in enumerate(zip(rows, numbered, strict=True)):
        if len(row.cells) > MOST:
            raise ChannelError(f"{row.where} has more than {MOST} cells; {LIMIT}; give a log a line per use")
        if line != plain[x] and ("#" in line or "%" in line or "//" in line):
            if len(row.cells) < width and 0 <= width - len(whole := lines.split(line, separator)) <= 1:
                rows[x] = row._replace(cells=whole)  # what looked like a remark was a label: 1,2,#
            elif lines.REMARK.search(line):
                remarks.append(row.where)
    notes += [f"left out the remark on {listed(remarks)}"] * bool(remarks)
    rows = comments.restore([row for row in rows if row.cells], marked, separator, width)
    _restore_space(rows, width)
    for row in rows:
        marked.pop(row.line, None)
    more = partial(lines.rest, text, end, separator, marked) if end < len(text) else None
    return Sheet(rows, spaced=separator == SPACES, comments=marked, notes=tuple(notes), more=more)


def _restore_space(rows: list[Row], width: int) -> None:
    """Make a blank a label, in place, if the header and the first column both have it in the same place."""
    for y, header in enumerate(rows[:8]):
        labels = [row.at(0).text for row in rows[y + 1 : y + width]]
        if labels == [header.at(i).text for i in range(1, width)] and labels.count("") == 1 < len(labels):
            x = labels.index("") + 1
            header.cells[x : x + 1] = rows[y + x].cells[:1] = [Cell(" ")]


def _unfolded(numbered: list[tuple[int, str]]) -> list[tuple[int, str]]:
    """A whole matrix may be on one line, as in ``.9 .1; .2 .8``."""
    numeric = [x for x, (_, line) in enumerate(numbered) if _NEIGHBOURS.search(line.replace(";", " "))]
    if len(numeric) != 1:
        return numbered
    number, line = numbered[x := numeric[0]]
    parts = _ROW_END.split(lines.without_remark(line).rpartition("=")[2], MOST)
    parts = [part for part in parts if part.strip()]
    is_one_row = round(summed([cell(part) for part in parts]), 1) in (1, 100)  # 0,7;0,3
    if len(parts) < 2 or is_one_row or not all(map(_NEIGHBOURS.search, parts)):
        return numbered
    return [*numbered[:x], *((number, part) for part in parts), *numbered[x + 1 :]]


def _separator(texts: list[str]) -> str:
    """Choose the first separator that yields two rows of numbers, or is commonest, or yields most digits."""
    numeric = [line for line in texts if re.search(r"\d", line[:400])]
    sample = [*dict.fromkeys(numeric[:4]), *texts[:: len(texts) // 32 + 1]] if len(texts) > 32 else texts
    decimal_commas = any(re.search(r"\b0,\d+, +[01],\d", line) for line in sample)
    separators = [separator for separator in _SEPARATORS if separator != _COMMA_SPACE or decimal_commas]
    arrows = [_ARROW] * any(re.search("[-=]>|→", line) for line in sample[-2:])
    digits, common = {}, set[str]()
    for separator in [*separators, *arrows, ":"]:
        rows = [Row("", lines.split(line, separator)) for line in sample if re.search(separator, line)]
        if sum(row.has_values for row in rows) >= 2 and not (separator == ":" and common):  # not 12:30:05
            return separator
        if 4 * sum(1 < len(row.filled) <= 32 for row in rows) >= 3 * len(sample) > 6:
            common.add(separator)
        digits[separator] = sum(len(number.text) for row in rows for number in row.numbers)
    return next((s for s in [*arrows, *separators, ":"] if s in common), max(digits, key=digits.__getitem__))


def _aligned_with_tabs(texts: list[str]) -> bool:
    """A spreadsheet writes as many tabs on every line; a person types as many as look right."""
    if not any("\t\t" in line for line in texts):  # spares splitting every line twice
        return False
    rows = [line for line in texts if Row("", lines.split(line, "\t")).has_values]
    return len({line.count("\t") for line in rows}) > 1 and any("\t\t" in line.rstrip() for line in rows)


def _cells(line: str, separator: str) -> list[Cell]:
    """Split a line by the file's separator, unless it is plainly a row of numbers with another."""
    cells = lines.split(line, separator)
    is_numeric = not re.search(r"[^\W\deEdD]", line)
    if is_numeric and not Row("", cells).has_values and any(entry.is_word for entry in cells):
        for other in (";", SPACES, ","):
            others = lines.split(line, other)
            if len(others) > 1 and all(entry.is_number for entry in others):
                return others
    return cells
