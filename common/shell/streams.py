"""Standard output and standard error, which may be full, closed, absent or unread.

                       a command that only prints results   a command that transfers files
standard output fails  stops with OutputError               warns once, and continues
standard error fails   continues                            continues
either is not read     blocks until it is                   queues its lines, and continues
"""

import contextlib
import errno
import io
import os
import sys
from collections.abc import Iterator
from typing import Any, TextIO

from common.shell.outlet import BACKLOG, Outlet, write_all
from common.text import cause

_STDOUT, _STDERR = 1, 2


class OutputError(Exception):
    """A failed write to standard output. Not an OSError, which callers would blame on their own files."""


class _Stream(io.RawIOBase):
    """An unbuffered standard stream, which leaves no flush to fail or block when the interpreter exits."""

    def __init__(self, descriptor: int) -> None:
        self.descriptor = descriptor
        self.name = descriptor
        self.outlet: Outlet | None = None
        self.service = False
        self.lost = False
        self._dropping = False

    def writable(self) -> bool:
        return True

    def fileno(self) -> int:
        return self.descriptor

    def isatty(self) -> bool:
        return os.isatty(self.descriptor)

    def write(self, data: Any) -> int:
        data = bytes(data)
        if not self.outlet:
            try:
                write_all(self.descriptor, data)
            except OSError as error:
                if self.descriptor == _STDOUT:
                    raise OutputError(explain(error)) from None
        elif not self.service or self.outlet.backlog <= BACKLOG:
            self.outlet.put(data)
            self._dropping = False
        elif self.descriptor == _STDOUT and not self._dropping:
            self._dropping = True
            sys.stderr.write("standard output is not being read: results are dropped until it is\n")
        return len(data)


_out, _err = _Stream(_STDOUT), _Stream(_STDERR)


def take_over() -> None:
    """Replace sys.stdout and sys.stderr with this module's streams."""
    for descriptor in range(3):
        try:
            os.fstat(descriptor)
        except OSError:
            # Fill a closed descriptor, so that no socket gets its number. The wrong mode keeps it failing.
            os.set_inheritable(os.open(os.devnull, os.O_RDONLY if descriptor else os.O_WRONLY), True)
    sys.stdout, sys.stderr = _as_text(_out, sys.stdout), _as_text(_err, sys.stderr)


@contextlib.contextmanager
def in_the_background(service: bool) -> Iterator[None]:
    """Print from background threads within the context. On exit, wait up to a second for queued output."""
    _out.service = _err.service = service
    together = os.path.sameopenfile(_STDOUT, _STDERR)  # as on a terminal, where lines must keep their order
    _out.outlet = Outlet(_STDOUT, carry_on_without_output)
    _err.outlet = _out.outlet if together else Outlet(_STDERR, lambda _: None)
    try:
        yield
    finally:
        flush(0.5)
        _out.outlet = _err.outlet = None


def flush(seconds: float) -> bool:
    """Wait up to `seconds` for each stream's queued output, and return whether all of it was written."""
    drained = [stream.outlet.drain(seconds) for stream in (_out, _err) if stream.outlet]
    return all(drained)


def carry_on_without_output(error: OSError) -> None:
    _out.lost |= error.errno != errno.EBADF  # a caller that closed it beforehand wants no results
    sys.stderr.write(f"{explain(error)}; carrying on without it\n")


def lost_results() -> bool:
    """Return whether a command other than a service failed to print some of its results."""
    return _out.lost and not _out.service


def explain(error: OSError) -> str:
    why = {errno.EBADF: "it is closed", errno.EPIPE: "its reader has gone"}.get(error.errno or 0)
    return f"cannot write to standard output: {why or cause(error)}"


def _as_text(stream: _Stream, original: TextIO | None) -> TextIO:
    encoding = original.encoding if original else "utf-8"
    return io.TextIOWrapper(stream, encoding, "backslashreplace", write_through=True)
