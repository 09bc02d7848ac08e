"""Writing to a descriptor from a thread, so that a reader that stops reading holds nothing else up."""

import os
import select
import threading
import time
from collections import deque
from collections.abc import Callable

from common.shell.threads import start_daemon

BACKLOG = 4 * 2**20
"""A service lets this many bytes wait for their reader, and drops what comes beyond that."""


def write_all(descriptor: int, data: bytes) -> None:
    rest = memoryview(data)
    while rest:
        try:
            rest = rest[os.write(descriptor, rest) :]
        except BlockingIOError:  # another process that shares the descriptor has made it non-blocking
            select.select([], [descriptor], [])


class Outlet:
    """An outlet writes to a descriptor in order, on a thread of its own.

    It passes the first failure to `failed`, and keeps trying, as a full disk may empty.
    """

    def __init__(self, descriptor: int, failed: Callable[[OSError], None]) -> None:
        self.backlog = 0
        self._descriptor, self._failed, self._has_failed = descriptor, failed, False
        self._waiting: deque[bytes] = deque()
        self._changed = threading.Condition()
        start_daemon(self._write_for_ever, "outlet")

    def put(self, data: bytes) -> None:
        with self._changed:
            self._waiting.append(data)
            self.backlog += len(data)
            self._changed.notify_all()

    def drain(self, seconds: float | None, down_to: int = 0) -> bool:
        """Wait for the backlog to shrink, and return whether it has."""
        with self._changed:
            return self._changed.wait_for(lambda: self.backlog <= down_to, seconds)

    def _write_for_ever(self) -> None:
        while True:
            try:
                self._write_next()
            except (MemoryError, RuntimeError):  # the second is "can't allocate lock"
                time.sleep(0.01)

    def _write_next(self) -> None:
        with self._changed:
            self._changed.wait_for(lambda: self._waiting)
            data = self._waiting.popleft()
        try:
            write_all(self._descriptor, data)
        except OSError as error:
            if not self._has_failed:
                self._has_failed = True
                self._failed(error)
        finally:
            with self._changed:
                self.backlog -= len(data)
                self._changed.notify_all()
