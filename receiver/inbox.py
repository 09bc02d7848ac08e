"""The output folder. A file is written under a hidden name, and renamed only once it is verified."""

import contextlib
import errno
import fcntl
import os
import stat
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from common.coding.payload import MAX_TRAILER, MIN_TRAILER, name_in, trailer
from receiver import kept, names
from receiver.draft import Draft
from receiver.kept import Part
from receiver.space import Space

DEFAULT_MAX_SIZE = 4 * 2**30
_BAD_NAME = (errno.EINVAL, errno.EILSEQ, errno.ENAMETOOLONG)
_UNSUPPORTED = (errno.EINVAL, errno.ENOTSUP, errno.EOPNOTSUPP, errno.ENOTTY, errno.ENOSYS)


class Unwelcome(Exception):
    """A refusal of a file: it is too large, does not fit, or cannot be delivered."""


@dataclass(frozen=True)
class Arrival:
    """The result of checking a complete payload. `stored_as` is None if the file was discarded."""

    verified: bool
    size: int
    sha256: str
    stored_as: bytes | None


@dataclass(frozen=True)
class Inbox:
    """A folder that receives files, and the policy for accepting and keeping them."""

    folder: Path
    max_size: int = DEFAULT_MAX_SIZE
    keep_damaged: bool = False
    resume: bool = True
    notify: Callable[[str], None] = lambda _: None
    """Callback, from any thread, with a message about each kept part that is deleted to free space."""

    waits_for_a_reader = False

    def prepare(self) -> list[Part]:
        """Create the folder, delete stale drafts, and return the parts that interrupted transfers kept."""
        self.folder.mkdir(parents=True, exist_ok=True)
        return kept.sweep(self.folder)

    def check_size(self, file_bytes: int) -> None:
        if file_bytes > self.max_size:
            raise Unwelcome(f"the file is larger than the receiver's --max-size of {self.max_size:,} bytes")

    def expect(self, payload_bytes: int, resumable: bool = False, part: Part | None = None) -> Draft:
        """Return a new draft, or one that resumes `part`. Raise Unwelcome or OSError if that fails."""
        space = Space(self.folder, self.notify)
        needed = payload_bytes - (part.ranges.total if part else 0)
        if shortage := space.make_room(needed, spared=part.path if part else None):
            raise Unwelcome(f"no space on the receiver's disk: {shortage}")
        draft = (
            Draft.reopen(part, payload_bytes) if part else Draft.create(self.folder, payload_bytes, resumable)
        )
        draft.make_room = partial(space.drop_oldest, spared=draft.path)
        return draft

    def finish(self, draft: Draft) -> Arrival:
        """Check the SHA-256, and store the file if it is to be kept."""
        whole = draft.payload_bytes
        tail = draft.read(max(whole - MAX_TRAILER, 0), min(whole, MAX_TRAILER))
        name = name_in(tail)
        length = whole - MIN_TRAILER - len(name or b"")
        content = draft.sha256(length)
        verified = name is not None and tail.endswith(trailer(name, content))
        if verified:
            self.check_size(length)
        elif not (name and os.fsdecode(name).isprintable()):  # the trailer is damaged too: keep every byte
            name, length, content = b"", whole, draft.sha256(whole)
        stored_as = None
        if verified or self.keep_damaged:
            mark = b"" if verified else names.DAMAGED
            stored_as = self.deliver(draft, names.harmless(name or b""), mark, length, content.digest())
        return Arrival(verified, length, content.hexdigest(), stored_as)

    def deliver(self, draft: Draft, name: bytes, mark: bytes, length: int, sha256: bytes) -> bytes:
        """Truncate the draft to `length`, sync it, give it a visible name, and return that name."""
        os.ftruncate(draft.descriptor, length)
        _sync(draft.descriptor)
        draft.check_present()
        kept.forget(draft.path)  # so that no transfer resumes into a delivered file
        try:
            stored_as = self._name(draft, name, mark, length, sha256)
        except OSError as error:
            if error.errno not in _BAD_NAME or name == names.plain(name):
                raise
            stored_as = self._name(draft, names.plain(name), mark, length, sha256)
        draft.path.unlink(missing_ok=True)
        _sync_folder(self.folder)
        return stored_as

    def _name(self, draft: Draft, name: bytes, mark: bytes, length: int, sha256: bytes) -> bytes:
        for candidate in names.candidates(name, mark):
            target = self.folder / os.fsdecode(candidate)
            if _claim(draft.path, target) or _holds(draft, target, length, sha256):
                break
        return candidate


def _claim(source: Path, target: Path) -> bool:
    """Name the source `target`, or return False if that exists. Unlike a rename, a link never replaces."""
    try:
        target.hardlink_to(source)
    except FileExistsError:
        return False
    except OSError:  # any error may mean that hard links are unsupported; a real fault also fails the rename
        with contextlib.suppress(FileNotFoundError):
            target.lstat()
            return False
        source.rename(target)
    return True


def _holds(draft: Draft, target: Path, length: int, sha256: bytes) -> bool:
    """Return whether the target is a regular file with this length and hash."""
    try:
        status = target.lstat()
        if not stat.S_ISREG(status.st_mode) or status.st_size != length:
            return False
        with open(target, "rb", opener=kept.open_in_place) as file:
            return draft.sha256(length, file.fileno()).digest() == sha256
    except (PermissionError, FileNotFoundError):
        return False


def _sync(descriptor: int) -> None:
    """Write a file through to the disk. On macOS, fsync alone leaves the data in the drive's cache."""
    os.fsync(descriptor)
    if full_sync := getattr(fcntl, "F_FULLFSYNC", None):
        try:
            fcntl.fcntl(descriptor, full_sync)
        except OSError as error:
            if error.errno not in _UNSUPPORTED:  # some network file systems lack it
                raise


def _sync_folder(folder: Path) -> None:
    with contextlib.suppress(OSError):  # some file systems cannot sync a folder
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            _sync(descriptor)
        finally:
            os.close(descriptor)
