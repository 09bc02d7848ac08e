"""Standard output and standard error, which may be full, closed, absent or unread.

                      a command that prints its results    while files are being carried
standard output fails it ends, with OutputError            one notice, and the work goes on
standard error fails  the work goes on                     the work goes on
either is unread      it waits for the reader              lines wait, and the work goes on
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
    """Standard output has failed. Were this an OSError, callers would blame their own file or socket."""


class _Stream(io.RawIOBase):
    """This stream has no buffer, so nothing is left to fail, or to block, as the interpreter exits."""

    def __init__(self, descriptor: int) -> None:
        self.descriptor, self.name = descriptor, descriptor
        self.outlet: Outlet | None = None
        self.service = self.lost = self._dropping = False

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
    """Put these streams in the place of Python's."""
    for descriptor in range(3):
        try:
            os.fstat(descriptor)
        except OSError:
            # Or the next socket would get its number. Opened the wrong way, it still fails when used.
            os.set_inheritable(os.open(os.devnull, os.O_RDONLY if descriptor else os.O_WRONLY), True)
    sys.stdout, sys.stderr = _as_text(_out, sys.stdout), _as_text(_err, sys.stderr)


@contextlib.contextmanager
def in_the_background(service: bool) -> Iterator[None]:
    """Within this, printing neither waits nor fails. What `flush` has not waited for gets a last second."""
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
    """Wait for what was printed in the background, and return whether it is all out."""
    drained = [stream.outlet.drain(seconds) for stream in (_out, _err) if stream.outlet]
    return all(drained)


def carry_on_without_output(error: OSError) -> None:
    _out.lost |= error.errno != errno.EBADF  # whoever closes it beforehand wants no results
    sys.stderr.write(f"{explain(error)}; carrying on without it\n")


def lost_results() -> bool:
    """Return whether a command that carried on could not print all that it should have."""
    return _out.lost and not _out.service


def explain(error: OSError) -> str:
    why = {errno.EBADF: "it is closed", errno.EPIPE: "its reader has gone"}.get(error.errno or 0)
    return f"cannot write to standard output: {why or cause(error)}"


def _as_text(stream: _Stream, original: TextIO | None) -> TextIO:
    encoding = original.encoding if original else "utf-8"
    return io.TextIOWrapper(stream, encoding, "backslashreplace", write_through=True)
