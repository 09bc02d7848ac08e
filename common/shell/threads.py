"""Threads. Each needs room for its stack, so one that cannot start is raised as a MemoryError."""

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
_MOST = 256  # one for each transfer that there can be; they start only when needed


def start_daemon(work: Callable[[], object], name: str) -> None:
    """Start a thread that the process will not wait for."""
    try:
        threading.Thread(target=work, name=name, daemon=True).start()
    except RuntimeError:
        raise MemoryError(NO_THREAD) from None


def fulfil(future: Future[T], work: Callable[[], T]) -> None:
    """Give the future the outcome of `work`, unless it has been cancelled."""
    if future.set_running_or_notify_cancel():
        try:
            future.set_result(work())
        except BaseException as error:
            future.set_exception(error)


class Pool(ThreadPoolExecutor):
    """These are a service's worker threads."""

    def __init__(self) -> None:
        super().__init__(_MOST, "worker", _step_aside)

    def submit(self, work: Callable[P, T], /, *args: P.args, **kwargs: P.kwargs) -> Future[T]:
        future: Future[T] = Future()
        try:
            super().submit(fulfil, future, lambda: work(*args, **kwargs))
        except (RuntimeError, MemoryError) as error:
            if future.cancel():  # or the job, which is queued already, would be done after all
                raise (error if isinstance(error, MemoryError) else MemoryError(NO_THREAD)) from None
        return future


def _step_aside() -> None:
    """Let the feedback loop, which everything else waits for, go before this thread."""
    if sys.platform == "linux":  # where each thread has its own priority
        with contextlib.suppress(OSError):
            os.nice(5)
