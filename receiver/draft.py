"""A payload under construction, in a hidden file."""

import contextlib
import errno
import fcntl
import hashlib
import os
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Self

from common.coding.ranges import MAX_RANGES, Ranges
from receiver import kept, names
from receiver.kept import Part

CHUNK = 2**20
_SAMPLES = 64
_LOCK_TRIES = 5  # another receiver's sweep holds a lock for a moment


class Draft:
    """A draft is the `Store` in which a payload grows: a hidden file, on which it holds a lock.

    One thread at a time may use it, but any may set `interrupted`, which ends long work.
    """

    def __init__(self, path: Path, descriptor: int, payload_bytes: int, resumable: bool) -> None:
        self.path, self.descriptor, self.payload_bytes = path, descriptor, payload_bytes
        self.resumable, self.interrupted = resumable, threading.Event()
        self.kept = Ranges()
        """The draft's index lists these ranges. A draft with none is removed when it is closed."""
        self.make_room: Callable[[], bool] = lambda: False
        """This is called when a write finds the disk full, and returns whether it has freed anything."""

    @classmethod
    def create(cls, folder: Path, payload_bytes: int, resumable: bool) -> Self:
        """Make an empty draft in the folder. This may wait a moment for its lock."""
        path = folder / names.temporary_name(names.KEPT if resumable else names.DRAFT)
        descriptor = os.open(path, os.O_RDWR | os.O_CREAT | os.O_EXCL, 0o666)
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX)
        except OSError:  # with no locks, nobody could tell what it left from a draft that is in use
            resumable = False
        if not path.exists():  # another receiver swept it away, just before it was locked
            os.close(descriptor)
            return cls.create(folder, payload_bytes, resumable)
        return cls(path, descriptor, payload_bytes, resumable)

    @classmethod
    def reopen(cls, part: Part, payload_bytes: int) -> Self:
        """Go on from a kept part. This may sleep for a moment, while another receiver holds its lock."""
        for _ in range(_LOCK_TRIES):
            with contextlib.suppress(BlockingIOError, FileNotFoundError):
                draft = cls(part.path, kept.lock(part.path), payload_bytes, resumable=True)
                if part.path.with_suffix(names.INDEX).exists():  # or it may be a delivered file by now
                    draft.keep(part.ranges)
                    return draft
                os.close(draft.descriptor)
            time.sleep(0.01)
        raise OSError("what it had kept has just been taken or removed; send it again")

    def read(self, start: int, length: int) -> bytes:
        return os.pread(self.descriptor, length, start)

    def write(self, start: int, data: bytes) -> None:
        written = 0
        while written < len(data):
            try:
                written += os.pwrite(self.descriptor, memoryview(data)[written:], start + written)
            except OSError as error:  # a quota or another writer can take the room that was there at first
                if error.errno not in (errno.ENOSPC, errno.EDQUOT) or not self.make_room():
                    raise

    def check_present(self) -> None:
        """Raise OSError if the draft was deleted, since writing to it would go on without complaint."""
        try:
            self.path.lstat()
        except (FileNotFoundError, NotADirectoryError):
            raise OSError("its folder, or the hidden draft in it, was deleted or moved") from None

    def keep(self, ranges: Ranges) -> None:
        """Let these ranges outlast the transfer. If there are none, nothing will."""
        ranges = ranges.longest(MAX_RANGES)
        if not ranges:
            self.kept = ranges
        elif self.resumable and ranges != self.kept:
            with contextlib.suppress(OSError):  # the transfer itself can do without
                Part(self.path, self.payload_bytes, ranges).save()
                self.kept = ranges

    def sha256(self, length: int, descriptor: int | None = None) -> "hashlib._Hash":
        """Hash the first `length` bytes of the draft, or of the file that is open as `descriptor`."""
        content, source = hashlib.sha256(), self.descriptor if descriptor is None else descriptor
        for start in range(0, length, CHUNK):
            self.check_wanted()
            content.update(os.pread(source, min(CHUNK, length - start), start))
        return content

    def check_wanted(self) -> None:
        if self.interrupted.is_set():
            raise InterruptedError("it was stopped")

    def resembles(self, part: Part) -> bool:
        """Return whether the part is mostly of this payload, to judge by a few bytes."""
        pairs, alike = part.ranges.pairs, 0
        with contextlib.suppress(OSError), open(part.path, "rb", opener=kept.open_in_place) as file:
            for sample in range(_SAMPLES):
                start, end = pairs[sample * len(pairs) // _SAMPLES]
                at = start + sample * (end - start) // _SAMPLES
                alike += os.pread(file.fileno(), 1, at) == self.read(at, 1)
        return 2 * alike > _SAMPLES

    def close(self) -> None:
        if not self.kept:
            kept.remove(self.path)
        with contextlib.suppress(OSError):  # whatever was stored has been synced
            os.close(self.descriptor)
