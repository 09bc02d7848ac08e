"""Background writes to a file descriptor, so that a stalled reader blocks nothing else."""

import os
import select
import threading
import time
from collections import deque
from collections.abc import Callable

from common.shell.threads import start_daemon

BACKLOG = 4 * 2**20
"""The most bytes that a service queues for a reader. Further output is dropped."""


def write_all(descriptor: int, data: bytes) -> None:
    rest = memoryview(data)
    while rest:
        try:
            rest = rest[os.write(descriptor, rest) :]
        except BlockingIOError:  # another process that shares the descriptor has made it non-blocking
            select.select([], [descriptor], [])


class Outlet:
    """A queue of data that a dedicated thread writes, in order, to a file descriptor.

    The first error is passed to `failed`. Later writes are still attempted, since a full disk may recover.
    """

    def __init__(self, descriptor: int, failed: Callable[[OSError], None]) -> None:
        self.backlog = 0
        self._descriptor = descriptor
        self._failed = failed
        self._has_failed = False
        self._waiting: deque[bytes] = deque()
        self._changed = threading.Condition()
        start_daemon(self._write_for_ever, "outlet")

    def put(self, data: bytes) -> None:
        with self._changed:
            self._waiting.append(data)
            self.backlog += len(data)
            self._changed.notify_all()

    def drain(self, seconds: float | None, down_to: int = 0) -> bool:
        """Wait up to `seconds` for the backlog to fall to `down_to` bytes, and return whether it did."""
        with self._changed:
            return self._changed.wait_for(lambda: self.backlog <= down_to, seconds)

    def _write_for_ever(self) -> None:
        while True:
            try:
                self._write_next()
            except (MemoryError, RuntimeError):  # the RuntimeError is "can't allocate lock"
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
