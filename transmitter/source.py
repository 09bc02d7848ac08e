"""A file, read as a payload, a piece at a time."""

import hashlib
import os
import stat
import threading
from pathlib import Path
from typing import Self

from common.coding.payload import MAX_NAME, shorten, trailer
from common.text import cause

_CHUNK = 2**20


class SourceError(Exception):
    """The file cannot be sent as it stands."""


class Source:
    """An open file. Call `seal` before `read`."""

    def __init__(self, path: Path) -> None:
        self.path = path
        try:
            mode = path.stat().st_mode
            if stat.S_ISDIR(mode):
                raise SourceError(
                    f"{path} is a folder: name the files in it, pack it with tar, or use --watch {path}"
                )
            if not stat.S_ISREG(mode):
                raise SourceError(f"{path} is not an ordinary file: save its content to one, and send that")
            self._descriptor = os.open(path, os.O_RDONLY | os.O_NONBLOCK)
        except FileNotFoundError:
            raise SourceError(f"{path}: no such file; check its name and the current folder") from None
        except OSError as error:
            raise SourceError(f"cannot read {path}: {cause(error)}") from None
        self._version = self._look()
        self.size = self._version[0]
        self.sha256 = ""
        self._trailer = b""
        self._closed = threading.Event()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._closed.set()
        os.close(self._descriptor)

    @property
    def payload_bytes(self) -> int:
        return self.size + len(self._trailer)

    def seal(self) -> None:
        """Hash the file. This may take a while, on another thread; closing the source stops it."""
        content = hashlib.sha256()
        for start in range(0, self.size, _CHUNK):
            if self._closed.is_set():
                return
            content.update(self._read(start, min(_CHUNK, self.size - start)))
        if self._pread(self.size, 1):
            raise self._changed()
        self.check_unchanged()
        self.sha256 = content.hexdigest()
        self._trailer = trailer(shorten(os.fsencode(self.path.name), MAX_NAME), content)

    def read(self, start: int, length: int) -> bytes:
        end = start + length
        data = self._read(start, min(end, self.size) - start) if start < self.size else b""
        return data + self._trailer[max(start - self.size, 0) : max(end - self.size, 0)]

    def check_unchanged(self) -> None:
        if self._look() != self._version:
            raise self._changed()

    def _look(self) -> tuple[int, int]:
        try:
            status = os.fstat(self._descriptor)
        except OSError as error:
            raise SourceError(f"cannot read the source file: {cause(error)}") from None
        return status.st_size, status.st_mtime_ns

    def _read(self, start: int, length: int) -> bytes:
        data = self._pread(start, length)
        if len(data) < length:
            raise self._changed()
        return data

    def _pread(self, start: int, length: int) -> bytes:
        try:
            return os.pread(self._descriptor, length, start)
        except OSError as error:
            raise SourceError(f"cannot read the source file: {cause(error)}") from None

    @staticmethod
    def _changed() -> SourceError:
        # The receiver hears this too, so it leaves out the name, which may only cross the channel.
        return SourceError("the source file changed while it was being read")
