"""A parser for nested brackets: JSON, and the literals and printouts of Python, numpy and MATLAB.

One lenient parser reads them all, because files mix conventions: comments in JSON, no commas in numpy's
printouts. Unlike ``json``, it keeps each number's line and digits, and stops at the size limit.
"""

import json
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from typing import NamedTuple

from common.channel.checks import MAX_SYMBOLS, ChannelError, excerpt
from common.channel.files.cells import LIMIT, Cell, cell
from common.text import printable

_MAX_TOKENS = 6 * MAX_SYMBOLS**2  # a key, a value and their punctuation for each entry, and some to spare
_FURTHEST = 1 << 20  # characters of text before the first bracket
_MAX_DEPTH = 16
_CLOSERS = {"[": "]", "(": ")", "{": "}"}

_CALL = r"(?:\w+\.)?(?:array|asarray|matrix|Matrix|tensor|rbind|c|float\d*|u?int\d*)\("
_OPENING = rf"""
    (?: {_CALL} | \( ) (?> \s++ | [#].*+ )*+ (?: [\[(] | {_CALL} )
  | \( [-\d.]++ , [-\d., ]++ \) ,? $
  | \{{ \s*+ (?: ["'{{}}/\#] | \w++ \s*+ : )
  | \[ (?! [^\[\]\n]{{0,40}} \] [ \t,;:]*+ [\w.] | [-\d./T ]++ :\d\d )  # not a label, [1,], or a time
       \s*+ (?: [-+.\d\[\]({{"'%\#/] | {_CALL} | \Z )
"""
_ASSIGNMENT = r"[^\W\d] [\w.:\[\] ]{0,80}+ (?:=|(?<=:)=|<-) [ ]*+"
_BARE_ROW = r"""\"? [\d.]++ [,;%/"\t ] [-+\d.,;eE%/"\t ]*+ (?<!/\d\d) (?<!/\d{4}) $"""  # and not a date
_START = re.compile(
    rf"^(?=.) [ \t]*+ (?: (?:{_ASSIGNMENT})? (?P<start>{_OPENING}) | {_BARE_ROW} )", re.MULTILINE | re.VERBOSE
)
_TOKEN = re.compile(
    rf"""[ \t]*+ (?:
        (?P<break> ; | \n \s*+ )
      | (?P<skip> (?:[#%]|//|```) .* | /\* (?s:.*?) (?:\*/|\Z) | \\\n
                | (?:dtype|shape) = (?:\([\d, ]*\)|[\w.'"<>]+) )
      | (?P<joint> \.\.\. [ \t]*+ (?:%.*)? \n )  # continues a line in MATLAB, but omits rows in numpy
      | (?P<open> [\[({{] | {_CALL} )
      | (?P<close> [\])}}] (?:\.?'|\.T\b)? )
      | (?P<mark> [,:] )
      | (?P<string> " (?>[^"\\\n]|\\.)*+ " | ' [^'\n]*+ ' )
      | (?P<word> [^\s,;:\[\](){{}}#%]++ (?: [ ]/[ ][\d.]++ )? (?: % (?! [ ]?[^\W\d] ) )? | \S )
    )""",
    re.VERBOSE,
)


class TooLargeError(ChannelError):
    """An error for brackets that hold more than any matrix could."""


class Leaf(NamedTuple):
    """A number, word or string."""

    line: int
    cell: Cell


@dataclass
class Group:
    """The content of a pair of brackets."""

    line: int
    items: list["Leaf | Group"] = field(default_factory=list)
    keys: list[str] = field(default_factory=list)  # one for each item, if this is an object
    breaks: set[int] = field(default_factory=set)  # the items that follow a semicolon or a line end
    transposed: bool = False


class _Token(NamedTuple):
    line: int
    kind: str
    text: str


def find(text: str) -> int | None:
    """Return where the brackets open, unless the file starts as a plain table."""
    match = _START.search(text[:_FURTHEST].rstrip())
    return match.start("start") if match and match["start"] else None


def parse(text: str, start: int) -> tuple[Group, list[int]]:
    """Parse from ``start`` on, as if within one more pair of brackets. Also return the comments' lines."""
    comments: list[int] = []

    def tokens(line: int) -> Iterator[_Token]:
        for count, match in enumerate(_TOKEN.finditer(text.rstrip(), start)):
            if count > _MAX_TOKENS:
                raise TooLargeError(f"the file has too many values; {LIMIT}; a long log must be CSV or JSON")
            kind = match.lastgroup or ""
            if kind != "skip":
                yield _Token(line, kind, match[kind])
            elif match[kind][0] in "#%/":
                comments.append(line)
            line += match[0].count("\n")

    first = text.count("\n", 0, start) + 1
    return _group(tokens(first), _Token(first, "open", ""), depth=0), comments


def _group(tokens: Iterator[_Token], opening: _Token, depth: int) -> Group:
    if depth > _MAX_DEPTH:
        raise ChannelError(f"line {opening.line} nests brackets too deeply")
    group = Group(opening.line)
    previous = opening
    for token in tokens:
        if token.kind == "close":
            if token.text[0] != _CLOSERS.get(opening.text[-1:]):
                raise ChannelError(f"line {token.line} has a {token.text[0]} that closes nothing")
            group.transposed = len(token.text) > 1
            break
        if token.kind == "open":
            group.items.append(_unwrapped(_group(tokens, token, depth + 1), token))
        elif token.kind == "break":
            group.breaks.add(len(group.items))
        elif token.text == ":":
            _make_key(group, token)
        elif token.text == ",":
            if previous.text == "," or previous is opening:
                raise ChannelError(f"line {token.line} has a comma with no value before it")
        elif token.kind == "string":
            group.items.append(Leaf(token.line, cell(_unescaped(token.text), quoted=True)))
        elif token.kind != "joint" or (group.items and isinstance(group.items[-1], Group)):
            group.items.append(Leaf(token.line, cell(token.text)))
        previous = token
    else:
        if depth:
            raise ChannelError(f"the {opening.text[-1]} on line {opening.line} is never closed")
    if group.keys and len(group.keys) != len(group.items):
        raise ChannelError(f"the object on line {group.line} needs one value for each key")
    return group


def _unescaped(string: str) -> str:
    with suppress(ValueError):
        return printable(json.loads(string)) if "\\" in string else string[1:-1]
    return string[1:-1]


def _make_key(group: Group, colon: _Token) -> None:
    key = group.items.pop() if len(group.items) == len(group.keys) + 1 else None
    if not isinstance(key, Leaf):
        raise ChannelError(f"line {colon.line} has a colon that follows no key")
    if key.cell.text in group.keys:
        raise ChannelError(f"line {colon.line} repeats the key {excerpt(key.cell.text)}")
    if len(group.keys) > 2 * MAX_SYMBOLS:
        raise TooLargeError(f"the object on line {group.line} has too many keys; {LIMIT}")
    group.keys.append(key.cell.text)


def _unwrapped(group: Group, opening: _Token) -> Leaf | Group:
    """Return x for a call such as ``array(x)`` or ``np.float64(x)``."""
    if opening.text.endswith("(") and len(group.items) == 1:
        item = group.items[0]
        if isinstance(item, Group):
            item.transposed ^= group.transposed
        return item
    return group
