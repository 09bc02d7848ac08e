"""``--out -``: the file is assembled in a private folder, and written to standard output once verified."""

import errno
import fcntl
import os
import stat
import tempfile
from pathlib import Path

from common.shell import streams
from common.shell.outlet import Outlet
from receiver.draft import CHUNK, Draft
from receiver.inbox import Inbox, Unwelcome
from receiver.kept import Part

_STDOUT = 1


def private_folder() -> Path:
    """Return this user's folder for drafts. It is the same each time, so that a later run can resume."""
    return Path(tempfile.gettempdir(), f"shiftmatch-{os.geteuid()}")


def check_output() -> None:
    """Raise Unwelcome if standard output is not open for writing."""
    if fcntl.fcntl(_STDOUT, fcntl.F_GETFL) & os.O_ACCMODE == os.O_RDONLY:
        raise Unwelcome(streams.explain(OSError(errno.EBADF, "")))


class Pipe(Inbox):
    """An inbox that delivers a file to standard output."""

    waits_for_a_reader = True

    def prepare(self) -> list[Part]:
        self.folder.mkdir(0o700, exist_ok=True)
        status = self.folder.lstat()
        if not stat.S_ISDIR(status.st_mode) or status.st_uid != os.geteuid() or status.st_mode & 0o077:
            raise PermissionError("it is not private to this user; set TMPDIR to another folder")
        return super().prepare()

    def deliver(self, draft: Draft, name: bytes, mark: bytes, length: int, sha256: bytes) -> bytes:
        """Write the file out on a daemon thread, so that a stalled reader cannot keep the process alive."""
        errors: list[OSError] = []
        outlet = Outlet(_STDOUT, errors.append)
        for start in range(0, length, CHUNK):
            outlet.put(draft.read(start, min(CHUNK, length - start)))
            draft.check_wanted()
            while not outlet.drain(0.05):
                draft.check_wanted()
            if errors:
                raise Unwelcome(f"the receiver {streams.explain(errors[0])}")
        return name
