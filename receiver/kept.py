"""Partial files that interrupted transfers leave behind, for later ones to resume.

A *part* is two hidden files: a sparse copy of the payload, and an index of the byte ranges that it holds.
Neither is trusted or synced, since the transmitter verifies the bytes before they are used.
A process that writes to a part holds its lock. docs/internals/kept-parts.md specifies the format.
"""

import contextlib
import errno
import fcntl
import json
import os
import stat
import threading
import time
from dataclasses import dataclass, replace
from pathlib import Path

from common.coding.payload import MAX_NAME, MIN_TRAILER
from common.coding.ranges import MAX_RANGES, Ranges
from common.link.frames import MAX_OFFERS
from receiver import names

VERSION = 1
MAX_PARTS, MAX_AGE = 16, 7 * 24 * 3600
_MAX_INDEX = 64 * MAX_RANGES  # bytes
_OTHER_SIZES = 2  # how many parts from payloads of a different size are offered


@dataclass(frozen=True)
class Part:
    """The byte ranges of a payload that an interrupted transfer kept."""

    path: Path
    """The data file. The index has the same name, with another suffix."""
    payload_bytes: int
    ranges: Ranges

    def save(self) -> None:
        """Replace the index atomically, so that a crash leaves either the old one or the new."""
        index = {"version": VERSION, "payload_bytes": self.payload_bytes, "ranges": self.ranges.pairs}
        fresh = self.path.with_suffix(names.NEW_INDEX)
        with open(fresh, "w", opener=open_in_place) as file:
            file.write(json.dumps(index, separators=(",", ":")))
        fresh.replace(self.path.with_suffix(names.INDEX))

    def sha256(self, abandoned: threading.Event) -> bytes | None:
        """Hash the part's ranges as they are on disk now, or return None if they cannot be read."""

        def read(start: int, length: int) -> bytes:
            if abandoned.is_set():
                raise InterruptedError
            return os.pread(file.fileno(), length, start)

        with contextlib.suppress(OSError), open(self.path, "rb", opener=open_in_place) as file:
            return self.ranges.sha256(read)
        return None


def offers(parts: list[Part], payload_bytes: int) -> list[Part]:
    """Return the parts that may belong to a payload of this size, the likeliest first.

    A part's first range is also offered alone, since the later ones hold guesses about unfinished blocks.
    """
    end = payload_bytes - MIN_TRAILER
    same = [part for part in parts if part.payload_bytes == payload_bytes]
    others = [part for part in parts if part not in same and part.ranges.pairs[-1][1] <= end]
    whole = sorted(same, key=lambda part: -part.ranges.total) + others[:_OTHER_SIZES]
    firsts = [(part, Ranges(part.ranges.pairs[:1])) for part in same if len(part.ranges) > 1]
    alone = [replace(part, ranges=first) for part, first in firsts if 8 * first.total > part.ranges.total]
    return (whole + alone)[:MAX_OFFERS]


def hidden_files(folder: Path) -> list[Path]:
    """Return the drafts, parts and indexes that receivers have put in the folder."""
    return [path for path in folder.glob(".shiftmatch-*") if names.TEMPORARY.fullmatch(path.name)]


def sweep(folder: Path) -> list[Part]:
    """Delete invalid, expired and surplus parts. Return the others that are not in use, newest first."""
    idle: list[tuple[float, Path, Part | None]] = []
    for path in hidden_files(folder):
        with contextlib.suppress(OSError):
            if path.suffix in (names.INDEX, names.NEW_INDEX):
                if not os.path.lexists(path.with_suffix(names.KEPT)):
                    path.unlink()
                continue
            os.close(lock(path, fcntl.LOCK_SH))
            try:
                idle.append((path.stat().st_mtime, path, _load(path)))
            except (FileNotFoundError, ValueError, TypeError, KeyError, OverflowError, RecursionError):
                remove_idle(path)
    parts = []
    for rank, (written, path, part) in enumerate(sorted(idle, key=lambda each: -each[0])):
        if rank >= MAX_PARTS or time.time() - written > MAX_AGE:
            remove_idle(path)
        elif part:
            parts.append(part)
    return parts


def _load(path: Path) -> Part | None:
    """Read a part's index. Return None if it has a newer format, and so must be left alone."""
    with open(path.with_suffix(names.INDEX), "rb", opener=open_in_place) as file:
        index = json.loads(file.read(_MAX_INDEX) or b"")
        if index["version"] > VERSION:
            return None
    payload_bytes = int(index["payload_bytes"])
    ranges = Ranges.of((max(int(start), 0), int(end)) for start, end in index["ranges"])
    with open(path, "rb", opener=open_in_place) as file:
        end = min(os.fstat(file.fileno()).st_size, _end_of_file(file.fileno(), payload_bytes, ranges))
    if not (ranges := ranges.before(end).longest(MAX_RANGES)):
        raise ValueError("nothing is there")
    return Part(path, payload_bytes, ranges)


def _end_of_file(descriptor: int, payload_bytes: int, ranges: Ranges) -> int:
    """Return the offset of the trailer, as far as is known. It is always resent, as the name may change."""
    at = payload_bytes - MIN_TRAILER
    known = any(start <= at < end for start, end in ranges)
    return at - min(int.from_bytes(os.pread(descriptor, 1, at)), MAX_NAME) if known else at


def lock(path: Path, kind: int = fcntl.LOCK_EX) -> int:
    """Return a descriptor that holds the lock, or raise OSError. NFS locks only a file open for writing."""
    descriptor = open_in_place(path, os.O_RDWR)
    try:
        if not stat.S_ISREG(os.fstat(descriptor).st_mode):
            raise OSError(errno.EINVAL, "not an ordinary file")
        fcntl.flock(descriptor, kind | fcntl.LOCK_NB)
    except OSError:
        os.close(descriptor)
        raise
    return descriptor


def forget(path: Path) -> None:
    """Remove the index, so that the data file is no longer treated as a part."""
    for suffix in (names.INDEX, names.NEW_INDEX):
        path.with_suffix(suffix).unlink(missing_ok=True)


def remove(path: Path) -> None:
    with contextlib.suppress(OSError):
        forget(path)
        path.unlink()


def remove_idle(path: Path) -> None:
    with contextlib.suppress(OSError):
        descriptor = lock(path)
        remove(path)
        os.close(descriptor)


def open_in_place(path: str | Path, flags: int) -> int:
    """Open a file without following a symbolic link or blocking on a FIFO."""
    return os.open(path, flags | os.O_NOFOLLOW | os.O_NONBLOCK, 0o666)
