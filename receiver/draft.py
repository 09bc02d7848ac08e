"""The hidden file that holds a payload (a file, with its name and hash) while it is being received."""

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
    """A `Store` for an incoming payload, backed by a locked, hidden file.

    Only one thread may use it at a time. Any thread may set `interrupted`, which aborts long operations.
    """

    def __init__(self, path: Path, descriptor: int, payload_bytes: int, resumable: bool) -> None:
        self.path = path
        self.descriptor = descriptor
        self.payload_bytes = payload_bytes
        self.resumable = resumable
        self.interrupted = threading.Event()
        self.kept = Ranges()
        """The byte ranges recorded for resuming. A draft with none is deleted when it is closed."""
        self.make_room: Callable[[], bool] = lambda: False
        """Callback for a write that finds the disk full. It returns whether it freed any space."""

    @classmethod
    def create(cls, folder: Path, payload_bytes: int, resumable: bool) -> Self:
        """Create an empty draft in the folder. May block briefly on the lock."""
        path = folder / names.temporary_name(names.KEPT if resumable else names.DRAFT)
        descriptor = os.open(path, os.O_RDWR | os.O_CREAT | os.O_EXCL, 0o666)
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX)
        except OSError:  # without locks, an abandoned draft cannot be told from one in use
            resumable = False
        if not path.exists():  # another receiver deleted it as stale, just before it was locked
            os.close(descriptor)
            return cls.create(folder, payload_bytes, resumable)
        return cls(path, descriptor, payload_bytes, resumable)

    @classmethod
    def reopen(cls, part: Part, payload_bytes: int) -> Self:
        """Resume from a kept part. May block briefly while another receiver holds its lock."""
        for _ in range(_LOCK_TRIES):
            with contextlib.suppress(BlockingIOError, FileNotFoundError):
                draft = cls(part.path, kept.lock(part.path), payload_bytes, resumable=True)
                if part.path.with_suffix(names.INDEX).exists():  # otherwise it may be a delivered file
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
            except OSError as error:  # a quota or another writer can use up space that was free earlier
                if error.errno not in (errno.ENOSPC, errno.EDQUOT) or not self.make_room():
                    raise

    def check_present(self) -> None:
        """Raise OSError if the draft was deleted, since writes to it would still succeed."""
        try:
            self.path.lstat()
        except (FileNotFoundError, NotADirectoryError):
            raise OSError("its folder, or the hidden draft in it, was deleted or moved") from None

    def keep(self, ranges: Ranges) -> None:
        """Record the ranges for a later transfer to resume from. With none, the draft is not kept."""
        ranges = ranges.longest(MAX_RANGES)
        if not ranges:
            self.kept = ranges
        elif self.resumable and ranges != self.kept:
            with contextlib.suppress(OSError):  # the current transfer does not need the index
                Part(self.path, self.payload_bytes, ranges).save()
                self.kept = ranges

    def sha256(self, length: int, descriptor: int | None = None) -> "hashlib._Hash":
        """Hash the first `length` bytes of the draft, or of the file that is open as `descriptor`."""
        content = hashlib.sha256()
        source = self.descriptor if descriptor is None else descriptor
        for start in range(0, length, CHUNK):
            self.check_wanted()
            content.update(os.pread(source, min(CHUNK, length - start), start))
        return content

    def check_wanted(self) -> None:
        """Raise InterruptedError if `interrupted` is set."""
        if self.interrupted.is_set():
            raise InterruptedError("it was stopped")

    def resembles(self, part: Part) -> bool:
        """Return whether most of a small sample of the part's bytes match this payload."""
        pairs = part.ranges.pairs
        alike = 0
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
