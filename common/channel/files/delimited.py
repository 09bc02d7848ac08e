"""Lines of separated values to rows of cells: comments, quotes, and which separator is in use."""

import re
from collections.abc import Iterator
from itertools import dropwhile, islice, takewhile
from typing import NamedTuple

from common.channel.checks import MAX_SYMBOLS, ChannelError
from common.channel.files.cells import LIMIT, SPREADSHEET_ERROR, Cell, Row, cell

_MOST = 2 * MAX_SYMBOLS + 64  # lines, or cells in a line: room for titles, labels and spacing
_LONGEST_LINE = 128 * MAX_SYMBOLS

_SPACES = r"[ \t]+"
_COMMA_SPACE = ", +"  # only between numbers with decimal commas
_SEPARATORS = ("\t", ";", r"\|", "&", _COMMA_SPACE, ",", _SPACES, ":")  # the likeliest to be meant first

_COMMENT = rf"(?!{SPREADSHEET_ERROR})[#]|//"
_QUOTED = r"""(?<![^\n,;\t]) " (?:[^"]|""){0,200}+ " (?![^\n,;\t])"""  # a cell, which may span lines
_LINE = re.compile(
    rf"""^(?: (?: [ \t"]*+ (?:{_COMMENT}|%) .*+ \n?        # skipped: a comment,
                | [\s,;|"]* (?:\n|\Z)                     # empty rows,
                | [ |+:]*+ [-=_─]{{3}} [-=_─ |+:,;\t]*+ $  # or a rule
              )++
            | (?P<line> (?: [^\n"]++ | {_QUOTED} | "++ )++ )
          )""",
    re.MULTILINE | re.VERBOSE,
)
_REMARK = re.compile(rf"(?<=[\d%])[ \t,;]*+(?:{_COMMENT})(?!\d).*")
_MATLAB_REMARK = re.compile(r"(?<=[\d;])\s++% ?[^\W\d][^%]*+$")


class Sheet(NamedTuple):
    """The rows of a file that hold anything."""

    rows: list[Row]
    spaced: bool  # whether spaces separate the cells, and so cut up titles too
    notes: list[str]


def split(text: str) -> Sheet:
    """Cut the text into cells."""
    lines = dict(islice(_lines(text), _MOST + 1))
    if len(lines) > _MOST:
        raise ChannelError(f"the file has more than {_MOST} rows; {LIMIT}")
    if all(re.fullmatch(r'"(?:[^"]|"")*+"[,;\t]*', line) for line in lines.values()):
        # A spreadsheet had each whole line in one cell.
        lines = {where: line.rstrip(",;\t")[1:-1].replace('""', '"') for where, line in lines.items()}

    separator = _separator(list(lines.values()))
    notes = []
    if separator == "\t" and _aligned_with_tabs(list(lines.values())):
        lines = {where: re.sub(r"\t\s*", "\t", line.strip()) for where, line in lines.items()}
        notes.append("read each run of tabs as one separator")
    rows = []
    for where, line in lines.items():
        rows.append(Row(where, _best_cells(line, separator)))
        if len(rows[-1].cells) > _MOST:
            raise ChannelError(f"{where} has more than {_MOST} cells; {LIMIT}")
    return Sheet([row for row in rows if row.cells], separator == _SPACES, notes)


def _lines(text: str) -> Iterator[tuple[str, str]]:
    number, position = 1, 0
    for match in _LINE.finditer(text):
        if not match["line"]:
            continue
        number += text.count("\n", position, match.start())
        position = match.start()
        line = match["line"].rstrip(" ").replace("\n", " ")
        if len(line) > _LONGEST_LINE:
            raise ChannelError(f"line {number} is too long; {LIMIT}")
        if "#" in line or "//" in line:
            line = _REMARK.sub("", line)
        if line.count("%") == 1:
            line = _MATLAB_REMARK.sub("", line)
        yield f"line {number}", line.replace(" %", "%")


def _separator(lines: list[str]) -> str:
    """The first separator that yields two rows of numbers; failing that, the one that finds most digits."""
    sample = lines[:: len(lines) // 32 + 1]
    decimal_commas = any(re.search(r"\b0,\d+, +[01],\d", line) for line in sample)
    digits = {}
    for separator in _SEPARATORS:
        if separator == _COMMA_SPACE and not decimal_commas:
            continue
        rows = [Row("", _cells(line, separator)) for line in sample if re.search(separator, line)]
        if sum(map(has_values, rows)) >= 2:
            return separator
        digits[separator] = sum(len(number.text) for row in rows for number in row.numbers)
    return max(digits, key=digits.__getitem__)


def has_values(row: Row) -> bool:
    """Whether the row's last two numbers stand side by side, as they would in a matrix."""
    last = list(islice(dropwhile(lambda entry: entry.is_word, reversed(row.filled)), 2))
    return len(last) == 2 and last[1].is_number


def _aligned_with_tabs(lines: list[str]) -> bool:
    """A spreadsheet writes as many tabs on every line; a person types as many as look right."""
    if not any("\t\t" in line for line in lines):
        return False
    rows = [line for line in lines if has_values(Row("", _cells(line, "\t")))]
    return len({line.count("\t") for line in rows}) > 1 and any("\t\t" in line.rstrip() for line in rows)


def _best_cells(line: str, separator: str) -> list[Cell]:
    """Split a line by the file's separator, unless it is plainly a row of numbers with another."""
    cells = _cells(line, separator)
    if not has_values(Row("", cells)) and any(entry.is_word for entry in cells):
        for other in (";", _SPACES, ","):
            others = _cells(line, other)
            if len(others) > 1 and all(entry.is_number for entry in others):
                return others
    return cells


def _cells(line: str, separator: str) -> list[Cell]:
    line = line.rstrip(" \t,;|\\")
    if separator == _SPACES:
        line = line.lstrip()
    if '"' in line or "'" in line:
        field = re.compile(rf""" *+(?:=?"((?:[^"]|"")*+)" *?|'([^']*+)' *?|'?(.*?))(?:{separator}|$)""")
        matches = islice(field.finditer(line), _MOST + 2)
        cells = [cell(match[1] or match[2] or match[3] or "", quoted=match[3] is None) for match in matches]
    else:
        cells = [cell(text) for text in re.split(separator, line, maxsplit=_MOST)]
    while cells and not cells[-1].text:
        cells.pop()
    if separator == _SPACES and cells and cells[-1].is_number:  # a label may be several words
        words = [entry.text for entry in takewhile(lambda entry: entry.is_word, cells)]
        if len(words) > 1:
            cells[: len(words)] = [Cell(" ".join(words))]
    return cells
