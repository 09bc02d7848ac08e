"""The output folder. A file grows under a hidden name, and gets its own only once it is verified."""

import contextlib
import errno
import fcntl
import hashlib
import os
import shutil
import stat
import threading
from dataclasses import dataclass
from pathlib import Path

from common.coding.payload import MAX_TRAILER, MIN_TRAILER, name_in, trailer
from common.text import size
from receiver import names

DEFAULT_MAX_SIZE = 4 * 2**30
_CHUNK = 2**20
_NO_HARD_LINKS = (errno.EPERM, errno.ENOTSUP, errno.ENOSYS)
_BAD_NAME = (errno.EINVAL, errno.EILSEQ, errno.ENAMETOOLONG)


class Unwelcome(Exception):
    """The file is not wanted here."""


@dataclass(frozen=True)
class Arrival:
    verified: bool
    size: int
    sha256: str
    stored_as: bytes | None


@dataclass(frozen=True)
class Inbox:
    folder: Path
    max_size: int = DEFAULT_MAX_SIZE
    keep_damaged: bool = False

    def prepare(self) -> None:
        """Make the folder, and clear the temporary files of receivers that died. Live ones hold a lock."""
        self.folder.mkdir(parents=True, exist_ok=True)
        for path in self.folder.glob(".shiftmatch-*.part"):
            if names.TEMPORARY.fullmatch(path.name):
                with contextlib.suppress(OSError), open(path, "rb", opener=_open_in_place) as file:
                    fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
                    path.unlink()

    def check_size(self, file_bytes: int) -> None:
        if file_bytes > self.max_size:
            raise Unwelcome(f"the file is larger than the receiver's --max-size of {self.max_size:,} bytes")

    def expect(self, payload_bytes: int) -> "Draft":
        """May raise Unwelcome or OSError."""
        self.check_size(payload_bytes - MAX_TRAILER)
        self.prepare()
        total, _, free = shutil.disk_usage(self.folder)
        if total and payload_bytes > free:  # some file systems report nothing
            raise Unwelcome(
                f"no space on the receiver's disk: {size(free)} is free, for {size(payload_bytes)}"
            )
        return Draft(self, payload_bytes)


class Draft:
    """A payload under construction. `abandon` may be called while another thread is in any other method."""

    def __init__(self, inbox: Inbox, payload_bytes: int) -> None:
        self._inbox, self._payload_bytes = inbox, payload_bytes
        self._path = inbox.folder / names.temporary_name()
        self._descriptor = os.open(self._path, os.O_RDWR | os.O_CREAT | os.O_EXCL, 0o666)
        self._abandoned = threading.Event()
        with contextlib.suppress(OSError):  # where there are no locks, nothing is cleared as stale either
            fcntl.flock(self._descriptor, fcntl.LOCK_EX)

    def read(self, start: int, length: int) -> bytes:
        return os.pread(self._descriptor, length, start)

    def write(self, start: int, data: bytes) -> None:
        written = 0
        while written < len(data):
            written += os.pwrite(self._descriptor, memoryview(data)[written:], start + written)

    def finish(self) -> Arrival:
        """Check the SHA-256, and store the file if it is to be kept."""
        tail = os.pread(self._descriptor, MAX_TRAILER, max(self._payload_bytes - MAX_TRAILER, 0))
        name = name_in(tail)
        length = self._payload_bytes - MIN_TRAILER - len(name or b"")
        content = self._hash(self._descriptor, length)
        verified = name is not None and tail.endswith(trailer(name, content))
        if verified:
            self._inbox.check_size(length)
        elif not (name and os.fsdecode(name).isprintable()):  # the trailer is damaged too: cut nothing off
            name, length = b"", self._payload_bytes
            content = self._hash(self._descriptor, length)
        stored_as = None
        if verified or self._inbox.keep_damaged:
            os.ftruncate(self._descriptor, length)
            os.fsync(self._descriptor)
            mark = b"" if verified else names.DAMAGED
            stored_as = self._store(names.harmless(name or b""), mark, length, content.digest())
        return Arrival(verified, length, content.hexdigest(), stored_as)

    def abandon(self) -> None:
        self._abandoned.set()
        with contextlib.suppress(OSError):
            self._path.unlink()

    def close(self) -> None:
        with contextlib.suppress(OSError):  # whatever was stored has been synced
            os.close(self._descriptor)

    def _hash(self, descriptor: int, length: int) -> "hashlib._Hash":
        content = hashlib.sha256()
        for start in range(0, length, _CHUNK):
            if self._abandoned.is_set():
                raise InterruptedError
            content.update(os.pread(descriptor, min(_CHUNK, length - start), start))
        return content

    def _store(self, name: bytes, mark: bytes, length: int, sha256: bytes) -> bytes:
        try:
            for candidate in names.candidates(name, mark):
                target = self._inbox.folder / os.fsdecode(candidate)
                if self._claim(target) or self._holds(target, length, sha256):
                    break
        except OSError as error:
            if error.errno not in _BAD_NAME or name == names.plain(name):
                raise
            return self._store(names.plain(name), mark, length, sha256)
        self._path.unlink(missing_ok=True)
        _sync_folder(self._inbox.folder)
        return candidate

    def _claim(self, target: Path) -> bool:
        """Give the draft this name, unless anything has it. Unlike a rename, a hard link never replaces."""
        try:
            target.hardlink_to(self._path)
        except FileExistsError:
            return False
        except OSError as error:
            if error.errno not in _NO_HARD_LINKS:
                raise
            if os.path.lexists(target):
                return False
            self._path.rename(target)
        return True

    def _holds(self, target: Path, length: int, sha256: bytes) -> bool:
        try:
            status = target.lstat()
            if not stat.S_ISREG(status.st_mode) or status.st_size != length:
                return False
            with open(target, "rb", opener=_open_in_place) as file:
                return self._hash(file.fileno(), length).digest() == sha256
        except (PermissionError, FileNotFoundError):
            return False


def _open_in_place(path: str, flags: int) -> int:
    return os.open(path, flags | os.O_NOFOLLOW | os.O_NONBLOCK)


def _sync_folder(folder: Path) -> None:
    with contextlib.suppress(OSError):  # not every file system can
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
