"""A watched folder: which of its files are due to be sent."""

import os
import stat
from dataclasses import dataclass
from pathlib import Path

QUIET = 2.0
"""Seconds for which a file must stay the same before it is sent."""
_FIRST_RETRY, _LAST_RETRY = 1.0, 60.0


@dataclass
class _Entry:
    version: tuple[int, int, int, int]
    due: float | None
    """None once this version has been delivered."""
    retry: float = _FIRST_RETRY


class Outbox:
    """Hidden files are left alone: editors and rsync write their drafts under such names."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._entries: dict[Path, _Entry] = {}
        self._folders: set[Path] = set()

    def scan(self, now: float) -> list[Path]:
        """Look at the folder again, and return the subfolders that are new. May raise OSError."""
        entries, folders = {}, set()
        for path in sorted(self.folder.iterdir()):
            if path.name.startswith("."):
                continue
            try:
                status = path.stat()
            except OSError:
                continue  # gone already, or a broken link
            if stat.S_ISDIR(status.st_mode):
                folders.add(path)
            elif stat.S_ISREG(status.st_mode):
                known, version = self._entries.get(path), _version(status)
                entries[path] = known if known and known.version == version else _Entry(version, now + QUIET)
        new_folders = sorted(folders - self._folders)
        self._entries, self._folders = entries, folders
        return new_folders

    def next_due(self, now: float) -> Path | None:
        due = [(entry.due, path) for path, entry in self._entries.items() if entry.due is not None]
        return min(due)[1] if due and min(due)[0] <= now else None

    def delivered(self, path: Path) -> None:
        self._entries[path].due = None

    def failed(self, path: Path, now: float) -> float:
        """Put a file off, for longer each time so that it cannot hold up the others. Returns how long."""
        entry = self._entries[path]
        pause = entry.retry
        entry.due, entry.retry = now + pause, min(2 * pause, _LAST_RETRY)
        return pause


def _version(status: os.stat_result) -> tuple[int, int, int, int]:
    return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns
