"""Thread helpers. A thread needs memory for its stack, so failure to start one raises MemoryError."""

import contextlib
import os
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import ParamSpec, TypeVar

P = ParamSpec("P")
T = TypeVar("T")

NO_THREAD = "no thread could start"
_MOST = 256  # threads: one for each possible transfer, started on demand


def start_daemon(work: Callable[[], object], name: str) -> None:
    """Start a daemon thread, or raise MemoryError."""
    try:
        threading.Thread(target=work, name=name, daemon=True).start()
    except RuntimeError:
        raise MemoryError(NO_THREAD) from None


def fulfil(future: Future[T], work: Callable[[], T]) -> None:
    """Run `work` and store its result or exception in the future, unless the future was cancelled."""
    if future.set_running_or_notify_cancel():
        try:
            future.set_result(work())
        except BaseException as error:
            future.set_exception(error)


class Pool(ThreadPoolExecutor):
    """A service's pool of low-priority worker threads."""

    def __init__(self) -> None:
        super().__init__(_MOST, "worker", _step_aside)

    def submit(self, work: Callable[P, T], /, *args: P.args, **kwargs: P.kwargs) -> Future[T]:
        future: Future[T] = Future()
        try:
            super().submit(fulfil, future, lambda: work(*args, **kwargs))
        except (RuntimeError, MemoryError) as error:
            if future.cancel():  # the job is already queued, and must not run later
                raise (error if isinstance(error, MemoryError) else MemoryError(NO_THREAD)) from None
        return future


def _step_aside() -> None:
    """Lower this thread's priority below the feedback loop's, on which everything else waits."""
    if sys.platform == "linux":  # where each thread has its own priority
        with contextlib.suppress(OSError):
            os.nice(5)
