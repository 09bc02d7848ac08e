"""Splitting of text into lines and cells, allowing for comments, trailing remarks, quotes and markup."""

import csv
import re
from itertools import count, islice
from operator import itemgetter

from common.channel.checks import MAX_SYMBOLS, ChannelError
from common.channel.files.cells import LIMIT, MOST, SPREADSHEET_ERROR, Cell, Row, cell

SPACES = r"[ \t]+"
BAR = r"\|(?![xX]\))"  # and not that of p(y|x)
LONGEST = 128 * MAX_SYMBOLS

_MOST_COMMENTS = 100_000
# A group with a possessive repeat must be atomic, or Python 3.11.2 keeps the text of its failed repetition.
_COMMENT = rf"(?!{SPREADSHEET_ERROR})[#]|//"
_MARKED = re.compile(rf'[ \t"]*+(?:{_COMMENT}|%|```)')
_QUOTED = r"""(?<![^\n,;\t]) " (?>[^"]|""){0,200}+ " (?![^\n,;\t])"""  # a cell, which may span lines
_LINE = re.compile(
    rf"""^(?: (?> [\s,;|"]* (?:\n|\Z)                     # skipped: empty rows,
                | [ |+:]*+ [-=_─]{{3}} [-=_─ |+:,;\t]*+ $  # or a rule
              )++
            | (?P<comment> {_MARKED.pattern} .*+ )
            | (?P<line> (?> [^\n"]++ | {_QUOTED} | "++ )++ )
          )""",
    re.MULTILINE | re.VERBOSE,
)
REMARK = re.compile(rf"(?<=[\d%])[ \t,;]*+(?:{_COMMENT})(?!\d).*|(?<=[\d;])\s++% ?[^\W\d][^%]*+$")
_MARKUP = re.compile(  # LaTeX and Markdown; the text in a group is kept
    r"""\\(?:hline|toprule|midrule|bottomrule) | \\(?:text|math)bf\{ ([^{}]{0,80}) \} | \\(%)
      | \*\* ([^*|]{1,80}) \*\* | \$ ([^$&]{1,80}) \$ (?= [ ]* (?:&|\\\\|$) )""",
    re.VERBOSE,
)


def head(text: str) -> tuple[dict[int, str], dict[int, str], int]:
    """Return the first `MOST` lines and the comments among them, by line number, and where they end."""
    lines: dict[int, str] = {}
    comments: dict[int, str] = {}
    number, position = 1, 0  # of the last line found
    for match in _LINE.finditer(text):
        if not match.lastgroup:
            continue
        if len(lines) == MOST:
            return lines, comments, match.start()
        number += text.count("\n", position, match.start())
        position = match.start()
        if match["comment"]:
            _keep(comments, number, match[0])
        elif len(line := match[0].rstrip(" ")) > LONGEST:
            raise ChannelError(f"line {number} is too long; {LIMIT}")
        else:
            lines[number] = line.replace("\n", " ")
    return lines, comments, len(text)


def rest(
    text: str, start: int, separator: str, comments: dict[int, str], picked: list[int], width: int
) -> tuple[list[Row], list[int]]:
    """Read the rest of a long log, as `Sheet.more`. For speed, equal lines are parsed only once."""
    mark = {SPACES: None, BAR: "|"}.get(separator, separator)
    pick = itemgetter(*picked)
    found: dict[tuple[str, ...] | str, int] = {}  # each row's index, by its picked cells or misfit line
    rows, order = list[Row](), list[int]()
    number = text.count("\n", 0, start) + 1
    while start < len(text):
        end = text.find("\n", start + (4 << 20)) % (len(text) + 1)
        lines = text[start:end].split("\n")
        numbers = dict(zip(reversed(lines), count(number + len(lines) - 1, -1)))
        places = {}
        for line in dict.fromkeys(lines):
            texts = line.split(mark, width)
            if "#" in line or "%" in line or "//" in line or "```" in line:
                is_key = len(texts) == width and texts[0].strip(' "') in "#%" and (mark or len(texts[-1]) < 3)
                if not is_key and _MARKED.match(line):
                    _keep(comments, numbers[line], line)
                    continue
                if len(bare := REMARK.sub("", line).split(mark, width)) == width:
                    texts = bare
            if len(texts) != width and '"' in line and mark in (",", ";", "\t"):
                texts = next(csv.reader([line[:LONGEST]], delimiter=mark))
            if len(texts) != width:
                texts = [text for text, _ in fields(line[:LONGEST], separator)]
            if line.strip(' \t,;|"'):
                key = pick(texts) if len(texts) == width else line[:400]
                places[line] = found.setdefault(key, len(found))
                if len(found) > 2 * MAX_SYMBOLS**2:
                    raise ChannelError(f"the file has too many different lines; {LIMIT}")
                if len(found) > len(rows):
                    cells = split(key, separator) if isinstance(key, str) else list(map(_unquoted, texts))
                    rows.append(Row(f"line {numbers[line]}", cells, numbers[line]))
        order += [places[line] for line in lines if line in places]
        start, number = end + 1, number + len(lines)
    return rows, order


def without_remark(line: str) -> str:
    """Return the line without any markup, or any comment at its end."""
    if "\\" in line or "**" in line or "$" in line:
        line = _MARKUP.sub(lambda match: "".join(match.groups("")), line)
    if "#" in line or "%" in line or "//" in line:
        line = re.sub(r"(?<=\d) %", "%", REMARK.sub("", line))
    return line


def split(line: str, separator: str) -> list[Cell]:
    """Return the cells of a line, without trailing empty ones."""
    return [cell(text, quoted) for text, quoted in fields(line, separator)]


def fields(line: str, separator: str) -> list[tuple[str, bool]]:
    """Return the text of each cell, and whether it was in quotes."""
    line = line.rstrip(" \t,;|\\")
    if separator == SPACES:
        line = line.lstrip()
    if '"' in line or "'" in line:
        field = r""" *+(?:=?"((?>[^"]|""){0,400}+)" *?|'([^']{0,400}+)' *?|(?:'(?![,;|&\s]|$))?(.*?))"""
        matches = islice(re.finditer(f"{field}(?:{separator}|$)", line), MOST + 2)
        texts = [((m[1] or m[2] or m[3] or "").replace('""', '"'), m[3] is None) for m in matches]
    else:
        texts = [(text, False) for text in re.split(separator, line, maxsplit=MOST)]
    while texts and not texts[-1][0].strip():
        texts.pop()
    return texts


def _unquoted(field: str) -> Cell:
    text = field.strip()
    quoted = len(text) > 1 and text[0] == text[-1] and text[0] in "\"'"
    return cell(text[1:-1].replace('""', '"') if quoted else text.removeprefix("'") or text)


def _keep(comments: dict[int, str], number: int, comment: str) -> None:
    comments[number] = comment
    if len(comments) > _MOST_COMMENTS:
        raise ChannelError(f"the file has more than {_MOST_COMMENTS:,} comments")
