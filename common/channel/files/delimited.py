"""Delimited text, such as CSV: detection of the separator, and of rows that only look like comments."""

import re
from functools import partial
from statistics import mode

from common.channel.checks import ChannelError, excerpt
from common.channel.files import lines, names
from common.channel.files.cells import LIMIT, MOST, Cell, Row, Sheet, cell, summed
from common.channel.files.lines import BAR, SPACES
from common.channel.files.reading import listed

_COMMA_SPACE = ", +"  # only between numbers with decimal commas
_SEPARATORS = ("\t", ";", BAR, "&", _COMMA_SPACE, ",", SPACES)  # in order of preference
_ARROW = "-+>|=>|→|: "
_NEIGHBOURS = re.compile(r"\d[ ,\t&%]++[.\d]")
_ROW_END = re.compile(r";|\||\\\\| / ")


def split(text: str) -> Sheet:
    """Split the text into rows of cells."""
    head, marked, end = lines.head(text)
    if all(re.fullmatch(r'"(?>[^"]|"")*+"[,;\t]*', line) for line in head.values()):
        # A spreadsheet had each whole line in one cell.
        head = {number: line.rstrip(",;\t")[1:-1].replace('""', '"') for number, line in head.items()}
    numbered = _unfolded(list(head.items()))
    plain = [lines.without_remark(line) for _, line in numbered]
    all_marked = len(plain) < 3 and not any(map(_NEIGHBOURS.search, plain))
    separator = _separator(plain + [line[: lines.LONGEST] for line in marked.values() if all_marked])
    if is_aligned := separator == "\t" and "\t\t" in text and _aligned_with_tabs(plain):
        plain = [re.sub(r"\t\s*", "\t", line.strip()) for line in plain]
    notes = ["read each run of tabs as one separator"] * is_aligned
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
    rows = _restore_marked([row for row in rows if row.cells], marked, separator, width)
    _restore_space(rows, width)
    for row in rows:  # these are no longer comments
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
    """Split a matrix that is written on one line, as in ``.9 .1; .2 .8``, into its rows."""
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
    """Choose the first separator that gives two rows of numbers, else a common one, else by digits found."""
    numeric = [line for line in texts if re.search(r"\d", line[:400])]
    sample = [*dict.fromkeys(numeric[:4]), *texts[:: len(texts) // 32 + 1]] if len(texts) > 32 else texts
    decimal_commas = any(re.search(r"\b0,\d+, +[01],\d", line) for line in sample)
    separators = [separator for separator in _SEPARATORS if separator != _COMMA_SPACE or decimal_commas]
    arrows = [_ARROW] * any(re.search("[-=]>|→", line) for line in sample[-2:])
    digits = {}
    common: set[str] = set()
    for separator in [*separators, *arrows, ":"]:
        rows = [Row("", lines.split(line, separator)) for line in sample if re.search(separator, line)]
        if sum(row.has_values for row in rows) >= 2 and not (separator == ":" and common):  # not 12:30:05
            return separator
        if 4 * sum(1 < len(row.filled) <= 32 for row in rows) >= 3 * len(sample) > 6:
            common.add(separator)
        digits[separator] = sum(len(number.text) for row in rows for number in row.numbers)
    return next((s for s in [*arrows, *separators, ":"] if s in common), max(digits, key=digits.__getitem__))


def _aligned_with_tabs(texts: list[str]) -> bool:
    """Return whether tabs were typed for alignment. A spreadsheet writes the same number on every line."""
    rows = [line for line in texts if Row("", lines.split(line, "\t")).has_values]
    return len({line.count("\t") for line in rows}) > 1 and any("\t\t" in line.rstrip() for line in rows)


def _cells(line: str, separator: str) -> list[Cell]:
    """Split a line at the file's separator, unless it is clearly a row of numbers with a different one."""
    cells = lines.split(line, separator)
    is_numeric = not re.search(r"[^\W\deEdD]", line)
    if is_numeric and not Row("", cells).has_values and any(entry.is_word for entry in cells):
        for other in (";", SPACES, ","):
            others = lines.split(line, other)
            if len(others) > 1 and all(entry.is_number for entry in others):
                return others
    return cells


def _restore_marked(rows: list[Row], marked: dict[int, str], separator: str, width: int) -> list[Row]:
    """Return the rows, adding the lines that start with # or % but have the table's shape."""
    spaced = separator == SPACES
    bare = len(rows) < 4 and not any(row.has_values for row in rows)
    shaped = {n: line for n, line in marked.items() if len(line) <= lines.LONGEST}
    shaped = {n: line for n, line in shaped.items() if bare or len(lines.fields(line, separator)) == width}
    if sum(map(len, shaped.values())) > 1 << 20:
        raise ChannelError("the file has too many comments that could be rows")
    candidates = [Row(f"line {n}", lines.split(line, separator), n) for n, line in shaped.items()]

    if rows and (above := marked.get(n := rows[0].line - 1)):
        header = Row(f"line {n}", lines.split(above[: lines.LONGEST].lstrip("#% "), separator), n)
        if len(header.cells) == width and _is_header(header, spaced):
            rows = [header, *rows]
            candidates = [row for row in candidates if row.line != n]
    if bare:  # every input may be marked: #1, #2
        kept = [row for row in candidates if row.has_values and " " not in row.filled[0].text]
        kept *= len(kept) > 1
    else:
        texts = {entry.text for row in rows for entry in row.filled}
        labels = [row for row in rows if row.has_values and row.filled[0].is_word]
        kept = [row for row in candidates if _is_row(row, texts, labels[-1:], spaced)]
    return sorted(rows + kept, key=lambda row: row.line)


def _is_row(row: Row, texts: set[str], labelled: list[Row], spaced: bool) -> bool:
    """Return whether a marked line is a row, given all other cells' ``texts`` and any ``labelled`` row."""
    mark, *rest = row.filled
    if mark.text in texts or (mark.text in "#%" and rest and not spaced):
        return row.has_values or not spaced or all(entry.text in texts for entry in rest)
    if mark.text in "#%":
        return bool(labelled) and len(row.numbers) == len(rest) > 1
    name = cell(mark.text.lstrip("#%/"))
    commented_out = name.is_number or name.text in texts or mark.text[1:2] == " " or mark.text[0] == "/"
    is_sibling = labelled and names.are_alike([name, labelled[0].filled[0]])  # #x2 under x0 and x1
    if labelled and row.has_values and not commented_out and not is_sibling:
        cure = "for an input rename it, and for a comment put a space after the mark"
        raise ChannelError(f"{row.where}, {excerpt(mark.text)}, may be an input or a comment; {cure}")
    return False


def _is_header(comment: Row, spaced: bool) -> bool:
    """Return whether the comment just above a table names its columns, as in numpy.savetxt's output."""
    words = comment.cells
    if comment.numbers or len(words) < 2 or not names.are_distinct(words):
        return False
    known = [names.is_axis(w) or names.says(names.COUNT, w) or names.says(names.CLOCK, w) for w in words]
    both_sides = all(known) and {names.side(word.text) for word in words} >= {names.INPUT, names.OUTPUT}
    has_corner = known[0] and not spaced and " " not in words[-1].text
    return both_sides or has_corner or names.are_alike(words[-2:])
