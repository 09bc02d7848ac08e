"""Free space on the receiver's disk. Idle partial files are deleted, oldest first, to fit a transfer."""

import contextlib
import fcntl
import os
import shutil
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from common.text import duration, size
from receiver import kept, names


@dataclass(frozen=True)
class _HiddenFile:
    path: Path
    written: float
    bytes_on_disk: int
    idle: bool


@dataclass(frozen=True)
class Space:
    """The free space in a folder. `notify` is called for each part that is deleted to make room."""

    folder: Path
    notify: Callable[[str], None]

    def make_room(self, needed: int, spared: Path | None) -> str | None:
        """Ensure that `needed` bytes are free. If that is impossible, delete nothing and return why."""
        total, used, free = shutil.disk_usage(self.folder)
        if not total or needed <= free:  # some file systems report nothing
            return None
        hidden = self._hidden_files(spared)
        if needed <= free + sum(file.bytes_on_disk for file in hidden if file.idle):
            for file in list(hidden):
                if needed > free and file.idle and self._drop(file):
                    hidden.remove(file)
                    # Not queried again, since some file systems are slow to report freed space.
                    used, free = used - file.bytes_on_disk, free + file.bytes_on_disk
        if needed <= free:
            return None
        return f"{size(free)} is free, for {size(needed)}. It holds {_holdings(used, hidden)}"

    def drop_oldest(self, spared: Path) -> bool:
        """Delete the oldest idle part, and return whether there was one."""
        return any(file.idle and self._drop(file) for file in self._hidden_files(spared))

    def _hidden_files(self, spared: Path | None) -> list[_HiddenFile]:
        """Return the folder's drafts and parts, the oldest first."""
        files = []
        for path in kept.hidden_files(self.folder):
            if path.suffix in (names.DRAFT, names.KEPT):
                with contextlib.suppress(OSError):
                    status = path.lstat()
                    idle = path != spared and _is_idle(path)
                    files.append(_HiddenFile(path, status.st_mtime, 512 * status.st_blocks, idle))
        return sorted(files, key=lambda file: file.written)

    def _drop(self, file: _HiddenFile) -> bool:
        kept.remove_idle(file.path)
        if os.path.lexists(file.path):  # another receiver has just resumed it
            return False
        self.notify(
            f"to make room, dropped {size(file.bytes_on_disk)} that a broken transfer had left "
            f"{duration(max(time.time() - file.written, 0))} ago; that file will start afresh"
        )
        return True


def _is_idle(path: Path) -> bool:
    try:
        os.close(kept.lock(path, fcntl.LOCK_SH))
    except OSError:
        return False
    return True


def _holdings(used: int, hidden: list[_HiddenFile]) -> str:
    idle = sum(file.bytes_on_disk for file in hidden if file.idle)
    in_use = sum(file.bytes_on_disk for file in hidden if not file.idle)
    amounts = {
        "in hidden files of transfers under way": in_use,
        "in hidden parts of broken transfers (too little to make room)": idle,
    }
    shares = [f"{size(amount)} {where}" for where, amount in amounts.items() if amount]
    rest = size(max(used - idle - in_use, 0))
    return (
        f"{', '.join(shares)}, and {rest} in other files" if shares else f"{rest}, none of it in kept parts"
    )
