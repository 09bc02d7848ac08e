"""The sources of a payload: a file, which is read a piece at a time, or a single message."""

import errno
import hashlib
import os
import select
import shlex
import stat
import tempfile
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import Self

from common.coding.payload import MAX_NAME, shorten, trailer
from common.text import cause

_CHUNK = 2**20
_STDIN = 0


class SourceError(Exception):
    """A file that cannot be read, or that changed while it was being sent."""


class MessageSource:
    """A single message as a payload: its bytes alone, with no name or hash."""

    def __init__(self, content: bytes) -> None:
        self.content = content
        self.payload_bytes = len(content)

    def read(self, start: int, length: int) -> bytes:
        return self.content[start : start + length]

    def check_unchanged(self) -> None:
        """Do nothing: unlike a file, a message cannot change."""


class Source:
    """An open file as a payload: its bytes, name and hash. It owns the descriptor. Call `seal` first."""

    def __init__(self, descriptor: int, name: str) -> None:
        self._descriptor = descriptor
        self.name = name
        self._sealed = self._status()
        self.size = self._sealed.st_size
        self.sha256 = ""
        self._trailer = b""
        self._hashes = [hashlib.sha256()]
        """The running hashes before each chunk, and after the last."""
        self._confirmed: dict[int, int] = {}
        """For each chunk, the file's ctime when the chunk last matched its sealed hash."""
        self._closed = threading.Event()

    @classmethod
    def open(cls, path: Path) -> Self:
        try:
            mode = path.stat().st_mode
            quoted = shlex.quote(str(path))
            if stat.S_ISDIR(mode):
                raise SourceError(
                    f"{path} is a folder: pack it with tar (tar c {quoted} | shiftmatch send -), "
                    f"name the files in it, or use --watch {quoted}"
                )
            if not stat.S_ISREG(mode):
                raise SourceError(f"{path} is not an ordinary file: use shiftmatch send - < {quoted}")
            return cls(os.open(path, os.O_RDONLY | os.O_NONBLOCK), path.name)
        except FileNotFoundError:
            raise SourceError(f"{path}: no such file; check its name and the current folder") from None
        except OSError as error:
            raise SourceError(f"cannot read {path}: {cause(error)}") from None

    @classmethod
    def from_standard_input(cls, name: str) -> Self:
        """Copy all of standard input to an anonymous temporary file, since a plan needs the length."""
        try:
            with tempfile.TemporaryFile() as copy:
                for chunk in _standard_input():
                    copy.write(chunk)
                copy.flush()
                return cls(os.dup(copy.fileno()), name)
        except OSError as error:
            raise SourceError(
                f"cannot copy standard input to a temporary file: {cause(error)}; set TMPDIR elsewhere"
            ) from None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._closed.set()
        os.close(self._descriptor)

    @property
    def payload_bytes(self) -> int:
        return self.size + len(self._trailer)

    def seal(self) -> None:
        """Hash the file. It may run on another thread, and stops if the source is closed."""
        for chunk in range(-(-self.size // _CHUNK)):
            self._hashes.append(self._hash_through(chunk))
        if self._pread(self.size, 1):
            raise self._changed()
        self.check_unchanged()
        self.sha256 = self._hashes[-1].hexdigest()
        self._trailer = trailer(shorten(os.fsencode(self.name), MAX_NAME), self._hashes[-1])

    def read(self, start: int, length: int) -> bytes:
        end = start + length
        data = b""
        if start < self.size:
            data = self._read(start, min(end, self.size) - start)
            self._confirm(range(start // _CHUNK, (start + len(data) - 1) // _CHUNK + 1))
        return data + self._trailer[max(start - self.size, 0) : max(end - self.size, 0)]

    def check_unchanged(self) -> None:
        now, then = self._status(), self._sealed
        if (now.st_size, now.st_mtime_ns) != (then.st_size, then.st_mtime_ns):
            raise self._changed()

    def _confirm(self, chunks: range) -> None:
        """Raise SourceError if these chunks have changed since the file was sealed.

        A writer can restore the mtime, but not the ctime. A rename also changes the ctime, so a new ctime
        only causes the chunk to be hashed again.
        """
        ctime = self._status().st_ctime_ns
        for chunk in chunks:
            if ctime != self._confirmed.get(chunk, self._sealed.st_ctime_ns):
                if self._hash_through(chunk).digest() != self._hashes[chunk + 1].digest():
                    raise self._changed()
                self._confirmed[chunk] = ctime

    def _hash_through(self, chunk: int) -> "hashlib._Hash":
        content = self._hashes[chunk].copy()
        content.update(self._read(chunk * _CHUNK, min(_CHUNK, self.size - chunk * _CHUNK)))
        return content

    def _status(self) -> os.stat_result:
        try:
            return os.fstat(self._descriptor)
        except OSError as error:
            raise SourceError(f"cannot read the source file: {cause(error)}") from None

    def _read(self, start: int, length: int) -> bytes:
        data = self._pread(start, length)
        if len(data) < length:
            raise self._changed()
        return data

    def _pread(self, start: int, length: int) -> bytes:
        if self._closed.is_set():
            raise SourceError("the source file was closed")
        try:
            return os.pread(self._descriptor, length, start)
        except OSError as error:
            raise SourceError(f"cannot read the source file: {cause(error)}") from None

    @staticmethod
    def _changed() -> SourceError:
        # The receiver gets this text too, so it omits the name, which must cross only the channel.
        return SourceError("the source file changed while it was being read")


def _standard_input() -> Iterator[bytes]:
    while True:
        try:
            chunk = os.read(_STDIN, _CHUNK)
        except BlockingIOError:  # another process that shares the descriptor has made it non-blocking
            select.select([_STDIN], [], [])
            continue
        except OSError as error:
            why = "it is closed" if error.errno == errno.EBADF else cause(error)
            raise SourceError(f"cannot read standard input: {why}") from None
        if not chunk:
            return
        yield chunk
