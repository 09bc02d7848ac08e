"""The event loop, as a service's host."""

import asyncio
import contextlib
import os
import signal
import sys
import time
from collections.abc import Callable, Coroutine
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

from common.link.host import Timer
from common.shell.command import INTERRUPTED

T = TypeVar("T")

_THREADS = 256  # one for each transfer that there can be; they start only when needed


class LoopHost:
    """Implements common.link.host.Host."""

    def __init__(self) -> None:
        self._loop = asyncio.get_running_loop()

    def now(self) -> float:
        return time.monotonic()  # uvloop's own clock counts whole milliseconds

    def later(self, seconds: float, action: Callable[[], None]) -> Timer:
        return self._loop.call_later(seconds, action)

    def offload(
        self, work: Callable[[], T], then: Callable[[T], None], failed: Callable[[BaseException], None]
    ) -> None:
        def report(future: asyncio.Future[T]) -> None:
            if error := future.exception():
                failed(error)
            else:
                then(future.result())

        self._loop.run_in_executor(None, work).add_done_callback(report)


def run(main: Coroutine[Any, Any, int], service: bool) -> int:
    """Run `main` for its exit status. A signal cancels it; for a `service`, SIGTERM is a normal end."""
    with asyncio.Runner(loop_factory=_new_loop) as runner:
        return runner.run(_until_signalled(main, service))


def _step_aside() -> None:
    """Let the feedback loop, which everything else waits for, go before this thread."""
    if sys.platform == "linux":  # where each thread has its own priority
        with contextlib.suppress(OSError):
            os.nice(5)


def _new_loop() -> asyncio.AbstractEventLoop:
    try:
        import uvloop
    except ImportError:
        return asyncio.new_event_loop()
    return uvloop.new_event_loop()


async def _until_signalled(main: Coroutine[Any, Any, int], service: bool) -> int:
    loop, task = asyncio.get_running_loop(), asyncio.create_task(main)
    loop.set_default_executor(ThreadPoolExecutor(_THREADS, "worker", _step_aside))
    statuses: list[int] = []

    def stop(status: int) -> None:
        if not statuses:  # a second signal must not cut the clean-up short
            task.cancel()
        statuses.append(status)

    loop.add_signal_handler(signal.SIGINT, stop, INTERRUPTED)
    loop.add_signal_handler(signal.SIGTERM, stop, 0 if service else INTERRUPTED)
    if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # as it is under nohup
        loop.add_signal_handler(signal.SIGHUP, stop, INTERRUPTED)
    try:
        return await task
    except asyncio.CancelledError:
        return statuses[0]
