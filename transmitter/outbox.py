"""The watched folder of ``send --watch``: which of its files are due to be sent.

The folder is polled, because bind mounts and network folders do not report changes. To keep the cost
independent of the folder's size, a poll examines only:

- the folder's own status, and its list of names if that status has changed;
- new files, and those that changed most recently;
- the next few files of a *round*, a pass over all files at a fixed rate, which finds files that are rewritten
  in place. Each round starts with a fresh listing, in case the folder's status never changes.

Hidden files are skipped, because editors and rsync write their temporary files under such names.
"""

import hashlib
import heapq
import math
import os
import stat
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple, Self

from transmitter import downloads

DEFAULT_SETTLE = 2.0
"""Seconds for which a file must stay unchanged before it is sent."""
POLL_INTERVAL = 0.25
"""Minimum time between polls of the folder, in seconds."""

_FILES_PER_SECOND = 2000  # the rate of a round
_NAMES_PER_SECOND = 40_000  # limits the work of listing a folder that never stops changing
_RECENT = 32  # how many of the most recently changed files every poll examines
_CLOCK_TICK = 0.02  # seconds within which two changes may get the same time stamp
_FIRST_RETRY, _LAST_RETRY = 1.0, 60.0
_LONGEST_PAUSE = 60.0  # seconds; a file that grows after a longer pause was probably edited, not copied
_LARGEST_HASHED = 256 << 20  # bytes; hashing more would delay the other files, and an exit


class _Version(NamedTuple):
    """The parts of a file's status that reveal a change."""

    inode: int
    size: int
    mtime: int
    ctime: int
    attributes: tuple[int, ...]

    @classmethod
    def of(cls, status: os.stat_result) -> Self:
        attributes = status.st_mode, status.st_uid, status.st_gid, status.st_nlink
        return cls(status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns, attributes)


class _Sent(NamedTuple):
    """The version of a file that was last returned for sending."""

    version: _Version
    digest: bytes | None


@dataclass(slots=True)
class _Entry:
    """One version of a file, and its schedule."""

    version: _Version
    seen: float
    """The time at which this version was first seen."""
    settle: float
    """Seconds for which it must stay unchanged. This rises if the file grows after it was sent."""
    sent: _Sent | None = None
    due: float | None = None
    """The time at which to send it, or None once it has been dealt with."""
    retry: float = _FIRST_RETRY


class Outbox:
    """A watched folder that yields each version of each file, once it has been stable for `settle` seconds.

    `notify` is called once for each file that is skipped although a user might expect it to be sent, and
    whenever a file grows after it was sent.
    """

    def __init__(
        self,
        folder: Path,
        settle: float,
        notify: Callable[[str], None],
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self.folder = folder
        self._settle = settle
        self._notify = notify
        self._clock = clock
        self._names: set[str] = set()
        self._folder_version: _Version | None = None
        self._polled = self._next_listing = -math.inf
        self._round: list[str] = []
        self._recent: deque[str] = deque(maxlen=_RECENT)
        self._entries: dict[str, _Entry] = {}
        self._queue: list[tuple[float, str]] = []
        """A heap of files by due time. Outdated items are skipped."""
        self._downloads: dict[str, set[str]] = {}
        """For each final name, the unfinished downloads that may be renamed to it."""
        self._mentioned: set[str] = set()

    def next_due(self) -> Path | None:
        """Return a file to send now, if there is one. Raise OSError if the folder cannot be read."""
        if self._clock() >= self._polled + POLL_INTERVAL:
            self._poll()
        now = self._clock()
        while self._queue and self._queue[0][0] <= now:
            due, name = heapq.heappop(self._queue)
            entry = self._entries.get(name)
            if entry is None or entry.due != due or self._look_at(name) is not entry:
                continue
            if download := self._awaited_download(name, entry):
                self._mention(name, f"is waiting for the download {download}, and will be sent when it ends")
                self._schedule(name, now + max(self._settle, POLL_INTERVAL))
                continue
            previous = entry.sent
            entry.sent = _Sent(entry.version, _digest(f"{self.folder}/{name}", entry.version.size))
            entry.due = None
            if not (previous and _has_same_content(previous, entry.sent)):
                return self.folder / name
        return None

    def failed(self, path: Path) -> float:
        """Schedule a retry, and return its delay in seconds. The delay doubles, so other files get a turn."""
        entry = self._entries[path.name]
        pause = entry.retry
        entry.retry = min(2 * pause, _LAST_RETRY)
        entry.sent = None
        self._schedule(path.name, self._clock() + pause)
        return pause

    def _poll(self) -> None:
        now = self._clock()
        status = self.folder.stat()
        if not self._round or (_Version.of(status) != self._folder_version and now >= self._next_listing):
            may_change_unseen = abs(time.time() - status.st_mtime) < _CLOCK_TICK
            self._list_names()
            self._folder_version = None if may_change_unseen else _Version.of(status)
            self._next_listing = now + len(self._names) / _NAMES_PER_SECOND
            self._round = self._round or list(self._names)
        count = int(min((now - self._polled) * _FILES_PER_SECOND, len(self._round)))
        for name in {*self._recent, *(self._round.pop() for _ in range(count))} & self._names:
            self._look_at(name)
        self._polled = now

    def _list_names(self) -> None:
        before, self._names = self._names, set(os.listdir(self.folder))  # noqa: PTH208  # Paths are slow
        for name in sorted(before ^ self._names):
            if name in before:
                self._forget(name)
            elif name.startswith("."):
                continue
            elif downloads.is_side_file(name):
                self._mention(name, "looks like an editor's or the system's side file, and will not be sent")
            elif downloads.is_unfinished(name):
                self._mention(name, "looks like an unfinished download, and will not be sent under that name")
                for final in downloads.final_names(name):
                    self._downloads.setdefault(final, set()).add(name)
            else:
                self._look_at(name)

    def _forget(self, name: str) -> None:
        self._entries.pop(name, None)
        self._mentioned.discard(name)
        for final in downloads.final_names(name) & self._downloads.keys():
            self._downloads[final].discard(name)
            if not self._downloads[final]:
                del self._downloads[final]

    def _look_at(self, name: str) -> _Entry | None:
        """Return the entry of a file that can be sent. A file that has changed gets a new entry."""
        known = self._entries.get(name)
        if not known and (name[0] == "." or downloads.is_side_file(name) or downloads.is_unfinished(name)):
            return None
        try:
            status = os.stat(f"{self.folder}/{name}")  # noqa: PTH116  # Paths are slow
        except OSError:  # already deleted, or a broken link
            status = None
        if status is None or not stat.S_ISREG(status.st_mode):
            if status and stat.S_ISDIR(status.st_mode):
                self._mention(
                    name, "is a folder, and will not be sent: move its files up, or pack it with tar"
                )
            self._entries.pop(name, None)
            return None
        version = _Version.of(status)
        if not known or known.version != version:
            now = self._clock()
            settle = self._settling_time(name, known, version)
            self._entries[name] = _Entry(version, now, settle, known.sent if known else None)
            self._schedule(name, now + settle)
            if name not in self._recent:
                self._recent.append(name)
        return self._entries[name]

    def _settling_time(self, name: str, known: _Entry | None, version: _Version) -> float:
        """Return how long a new version must stay unchanged, and warn if the last one was sent too early."""
        if not known or known.version.inode != version.inode:
            return self._settle
        if not known.sent or not known.version.size == known.sent.version.size < version.size:
            return known.settle
        pause = max(self._clock() - known.seen, self._settle)  # a change of metadata also resets `seen`
        settle = 2 * (pause if pause <= _LONGEST_PAUSE else self._settle)
        self._notify(
            f"{self.folder / name} grew after it was sent, so the receiver's copy of {known.version.size:,} "
            f"bytes may be incomplete; it will be sent again once it has stayed the same for {settle:.3g} s. "
            f"If its writer pauses, raise --settle (now {self._settle:g})"
        )
        return settle

    def _awaited_download(self, name: str, entry: _Entry) -> str | None:
        """Return the download for which this file is an empty placeholder, or which is writing to it."""
        is_empty = not entry.version.size
        unfinished = self._downloads.get(name, ())
        return min((each for each in unfinished if is_empty or downloads.grows_in_place(each)), default=None)

    def _schedule(self, name: str, due: float) -> None:
        self._entries[name].due = due
        heapq.heappush(self._queue, (due, name))

    def _mention(self, name: str, remark: str) -> None:
        if name not in self._mentioned:
            self._mentioned.add(name)
            self._notify(f"{self.folder / name} {remark}")


def _digest(path: str, size: int) -> bytes | None:
    """Return the hash of a file of `size` bytes, or None if it is too large or cannot be read."""
    if size > _LARGEST_HASHED:
        return None
    digest = hashlib.sha256()
    try:
        with open(path, "rb", opener=lambda name, flags: os.open(name, flags | os.O_NONBLOCK)) as file:
            for _ in range(0, size, 1 << 16):
                digest.update(file.read(1 << 16) or b"")
    except OSError:
        return None
    return digest.digest()


def _has_same_content(old: _Sent, new: _Sent) -> bool:
    """Return whether only a file's metadata has changed, such as its permissions, owner or tags.

    That moves the ctime alone, but so does a writer that restores the mtime. The hashes tell the two apart.
    For a file without hashes, a change of attributes is taken as the explanation.
    """
    if old.version[:3] != new.version[:3]:
        return False
    if old.digest and new.digest:
        return old.digest == new.digest
    return old.version.attributes != new.version.attributes
