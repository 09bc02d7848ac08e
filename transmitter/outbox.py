"""A watched folder: which of its files are due to be sent.

The folder is polled, since bind mounts and network folders give no notice of changes. So that a large folder
costs no more than a small one, a poll looks only at:

- the folder's own status, and its list of names if that has changed;
- the files that are new, and those that changed last;
- the next few files of a *round*, which visits them all at a steady pace. That finds a file that is rewritten
  in place. Each round begins with a fresh list of names, in case the folder's status never changes.

Hidden files are left alone, since editors and rsync write their drafts under such names.
"""

import heapq
import math
import os
import stat
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from transmitter import downloads

DEFAULT_SETTLE = 2.0
"""A file must stay the same for this many seconds before it is sent."""
POLL_INTERVAL = 0.25
"""The folder is looked at no more often than once in this many seconds."""

_FILES_PER_SECOND = 2000  # the pace of a round
_NAMES_PER_SECOND = 40_000  # the most that is spent on listing a folder that never stops changing
_RECENT = 32  # so many of the files that changed last are looked at in every poll
_CLOCK_TICK = 0.02  # seconds within which two changes may get the same time stamp
_FIRST_RETRY, _LAST_RETRY = 1.0, 60.0

_Version = tuple[int, int, int, int]


@dataclass(slots=True)
class _Entry:
    version: _Version
    due: float | None = None
    """This version is to be sent at this time. It is None once the file has been handed out."""
    retry: float = _FIRST_RETRY


class Outbox:
    """An outbox hands out each version of each file, once it has stayed the same for `settle` seconds.

    It tells `notify`, once, of anything that it leaves alone and that a user might expect it to send.
    """

    def __init__(
        self,
        folder: Path,
        settle: float,
        notify: Callable[[str], None],
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self.folder, self._settle, self._notify, self._clock = folder, settle, notify, clock
        self._names: set[str] = set()
        self._folder_version: _Version | None = None
        self._polled = self._next_listing = -math.inf
        self._round: list[str] = []
        self._recent: deque[str] = deque(maxlen=_RECENT)
        self._entries: dict[str, _Entry] = {}
        self._queue: list[tuple[float, str]] = []
        """This heap has each file by the time when it is due. Items that are outdated are skipped."""
        self._downloads: dict[str, set[str]] = {}
        """This maps a final name to the unfinished downloads that may end up with it."""
        self._mentioned: set[str] = set()

    def next_due(self) -> Path | None:
        """Return a file to send now, if there is one. This raises OSError if the folder cannot be read."""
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
            else:
                entry.due = None
                return self.folder / name
        return None

    def failed(self, path: Path) -> float:
        """Put a file off, for longer each time so that it cannot hold up the others. Return the seconds."""
        entry = self._entries[path.name]
        pause, entry.retry = entry.retry, min(2 * entry.retry, _LAST_RETRY)
        self._schedule(path.name, self._clock() + pause)
        return pause

    def _poll(self) -> None:
        now, status = self._clock(), self.folder.stat()
        if not self._round or (_version(status) != self._folder_version and now >= self._next_listing):
            may_change_unseen = abs(time.time() - status.st_mtime) < _CLOCK_TICK
            self._list_names()
            self._folder_version = None if may_change_unseen else _version(status)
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
            elif downloads.is_unfinished(name) and not name.startswith("."):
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
        """Return the entry of a file that can be sent. If the file has changed, that is a new entry."""
        known = self._entries.get(name)
        if not known and (name.startswith(".") or downloads.is_unfinished(name)):
            return None
        try:
            status = os.stat(f"{self.folder}/{name}")  # noqa: PTH116  # Paths are slow
        except OSError:  # it is gone already, or is a broken link
            status = None
        if status is None or not stat.S_ISREG(status.st_mode):
            if status and stat.S_ISDIR(status.st_mode):
                self._mention(
                    name, "is a folder, and will not be sent: move its files up, or pack it with tar"
                )
            self._entries.pop(name, None)
            return None
        if not known or known.version != _version(status):
            self._entries[name] = _Entry(_version(status))
            self._schedule(name, self._clock() + self._settle)
            if name not in self._recent:
                self._recent.append(name)
        return self._entries[name]

    def _awaited_download(self, name: str, entry: _Entry) -> str | None:
        """Return the download that this file is an empty placeholder for, or is being written by."""
        _, size, _, _ = entry.version
        unfinished = self._downloads.get(name, ())
        return min((each for each in unfinished if not size or downloads.grows_in_place(each)), default=None)

    def _schedule(self, name: str, due: float) -> None:
        self._entries[name].due = due
        heapq.heappush(self._queue, (due, name))

    def _mention(self, name: str, remark: str) -> None:
        if name not in self._mentioned:
            self._mentioned.add(name)
            self._notify(f"{self.folder / name} {remark}")


def _version(status: os.stat_result) -> _Version:
    return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns
