"""Safe names for received files. The sender's name is untrusted, and only a suggestion."""

import itertools
import re
import secrets
from collections.abc import Iterator

from common.coding.payload import MAX_NAME, shorten

TEMPORARY = re.compile(r"\.shiftmatch-[0-9a-f]{16}\.(part|kept|index|new)")
DRAFT, KEPT, INDEX, NEW_INDEX = ".part", ".kept", ".index", ".new"
DAMAGED = b".damaged"


def temporary_name(suffix: str = DRAFT) -> str:
    return f".shiftmatch-{secrets.token_hex(8)}{suffix}"


def harmless(name: bytes) -> bytes:
    """Return a name that stays inside the folder, and cannot be taken for a stale temporary file.

    >>> harmless(b"../../etc/passwd"), harmless(b".."), harmless(b"")
    (b'passwd', b'unnamed', b'unnamed')
    """
    name = name.rstrip(b"/").rpartition(b"/")[2].replace(b"\0", b"_")
    if name in (b"", b".", b".."):
        return b"unnamed"
    return b"_" + name if TEMPORARY.fullmatch(name.decode("latin-1").lower()) else name


def plain(name: bytes) -> bytes:
    """Return a short ASCII name, for file systems that reject the sender's."""
    return re.sub(rb"[^\w.-]", b"_", name[-64:])


def candidates(name: bytes, mark: bytes = b"") -> Iterator[bytes]:
    """Yield the name, then numbered alternatives, each ending with `mark`.

    >>> list(itertools.islice(candidates(b"a.txt"), 3))
    [b'a.txt', b'a (1).txt', b'a (2).txt']
    """
    match = re.fullmatch(rb"(.+?)((?:\.tar)?\.[^.]{1,15})", name, re.DOTALL)
    stem, extension = match.groups() if match else (name, b"")
    for number in itertools.count():
        ending = (b" (%d)" % number if number else b"") + extension + mark
        yield shorten(stem, MAX_NAME - len(ending)) + ending
