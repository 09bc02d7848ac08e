"""Formatting of numbers, and escaping of users' text, for terminals, logs and pages."""

import codecs
import os
import re
import unicodedata
from collections.abc import Callable

_LEFT_TO_RIGHT_MARK = "\u200e"
_JOINERS = "\u200c\u200d"
_TAGGED_FLAG = re.compile("(\U0001f3f4[\U000e0020-\U000e007e]{1,7}\U000e007f)")
_CHARACTER_TAIL = re.compile(rb"^[\x80-\xbf]{1,3}")  # what is left of a UTF-8 character that was cut


def _backslashed(character: str) -> str:
    return character.encode("unicode_escape").decode()


def printable(text: str, escape: Callable[[str], str] = _backslashed) -> str:
    r"""Escape whatever could move a terminal's cursor, forge a log line, reorder one or fail to encode.

    Invisible characters that ordinary text needs are kept: a joiner after a visible character (in emoji,
    Persian and Indic scripts), the tags of a regional flag, and the marks that `isolated` adds.

    >>> print(printable("né\x1b[2J\n"))
    né\x1b[2J\n
    """
    if text.isprintable():
        return text
    marks = _LEFT_TO_RIGHT_MARK if _has_right_to_left(text) else ""
    parts = _TAGGED_FLAG.split(text)
    parts[::2] = [_escaped(part, marks, escape) for part in parts[::2]]
    return "".join(parts)


def _escaped(text: str, kept: str, escape: Callable[[str], str]) -> str:
    def is_text(before: str, c: str) -> bool:
        return c.isprintable() or c in kept or (c in _JOINERS and before.isprintable() and before != " ")

    return "".join(
        c if is_text(before, c) else escape(c) for before, c in zip(f" {text}", text, strict=False)
    )


def can_encode(text: str, encoding: str) -> bool:
    """Return whether an encoding has all the characters of a text."""
    return text.encode(encoding, "ignore").decode(encoding) == text


def isolated(text: str, encoding: str = "utf-8") -> str:
    r"""Keep right-to-left text from reordering the numbers and punctuation around it in a line.

    Such text gets an invisible left-to-right mark on each side, if the `encoding` has that character.

    >>> isolated("report.pdf"), ascii(isolated("\u05d0"))
    ('report.pdf', "'\\u200e\\u05d0\\u200e'")
    """
    if _has_right_to_left(text) and can_encode(_LEFT_TO_RIGHT_MARK, encoding):
        return f"{_LEFT_TO_RIGHT_MARK}{text}{_LEFT_TO_RIGHT_MARK}"
    return text


def _has_right_to_left(text: str) -> bool:
    return not text.isascii() and any(
        c.isprintable() and unicodedata.bidirectional(c) in ("R", "AL", "AN") for c in text
    )


def quoted(message: bytes, longest: int | None = None, around: int = 0) -> str:
    r"""Format a message in quotes, escaping control characters, backslashes and bytes that are not UTF-8.

    Of a message of more than `longest` bytes, only those `around` that position are shown.

    >>> print(quoted(b"caf\xc3\xa9\n\xff"), quoted(rb"\xff"))
    "café\n\xff" "\\xff"
    >>> print(quoted(b"caf\xc3\xa9", longest=4), quoted(b"0123456789", longest=4, around=5))
    "caf"... ..."3456"...
    """
    longest = longest or len(message)
    start = max(min(around - longest // 2, len(message) - longest), 0)
    excerpt = message[start : start + longest].replace(b"\\", b"\\\\")
    if start:
        excerpt = _CHARACTER_TAIL.sub(b"", excerpt)
    cut = start + longest < len(message)
    text = codecs.getincrementaldecoder("utf-8")("backslashreplace").decode(excerpt, final=not cut)
    return f'{"..." * bool(start)}"{isolated(printable(text))}"{"..." * cut}'


def probability(value: float) -> str:
    """Format a probability, so that one near 0 or 1 does not read as a certainty.

    >>> probability(0.73126), probability(1 - 2.5e-9), probability(0.0)
    ('0.7313', 'over 0.9999', 'under 1e-300')
    """
    if value > 0.9999:
        return "over 0.9999"
    return f"{value:.4g}" if value > 1e-300 else "under 1e-300"


def counted(count: int, noun: str) -> str:
    """Format a count and its noun, in the plural if needed.

    >>> counted(1, "lane"), counted(1024, "lane")
    ('1 lane', '1,024 lanes')
    """
    return f"{count:,} {noun}{'s' * (count != 1)}"


def size(count: float) -> str:
    """Format a number of bytes in binary units.

    >>> size(12), size(16384)
    ('12 B', '16.0 KiB')
    """
    if count < 1024:
        return f"{count:.0f} B"
    for unit in ("KiB", "MiB", "GiB", "TiB"):
        count /= 1024
        if count < 1024 or unit == "TiB":
            break
    return f"{count:.1f} {unit}"


def cause(error: BaseException) -> str:
    """Describe an error, without the number and file name that Python adds to system errors."""
    if isinstance(error, OSError) and error.strerror:
        from_system = type(error).__module__ == "builtins" and (error.errno or 0) > 0
        return os.strerror(error.errno or 0) if from_system else error.strerror
    if isinstance(error, MemoryError):
        return f"out of memory ({error})" if str(error) else "out of memory"
    return str(error) or type(error).__name__


def duration(seconds: float) -> str:
    """Format a time, more coarsely the longer it is.

    >>> duration(1.23), duration(75), duration(7500)
    ('1.2 s', '1 min 15 s', '2 h 5 min')
    """
    if seconds < 60:
        return f"{seconds:.1f} s"
    minutes, seconds = divmod(int(seconds), 60)
    return f"{minutes} min {seconds} s" if minutes < 60 else f"{minutes // 60} h {minutes % 60} min"
