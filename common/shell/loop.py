"""The asyncio event loop: the `Host` that it gives a service, and running it until a signal."""

import asyncio
import contextlib
import gc
import signal
import time
from collections.abc import Callable, Coroutine
from typing import Any, TypeVar

import numpy as np

from common.link.host import Timer
from common.shell import streams
from common.shell.command import INTERRUPTED, notice
from common.shell.threads import Pool
from common.shell.timers import FineTimers
from common.text import cause

try:
    from uvloop import new_event_loop
except ImportError:
    from asyncio import new_event_loop  # type: ignore[assignment]

T = TypeVar("T")

_LONG = 0.1  # seconds; for longer timers the loop's millisecond resolution is enough


class LoopHost:
    """The production `Host`: the real clock, and the timers and threads of the running event loop."""

    def __init__(self) -> None:
        self._loop = asyncio.get_running_loop()
        self._fine = FineTimers(self._loop)

    def now(self) -> float:
        return time.monotonic()  # uvloop's own clock counts whole milliseconds

    def cpu_time(self) -> float:
        return time.process_time()

    def later(self, seconds: float, action: Callable[[], None]) -> Timer:
        if 0 < seconds < _LONG:
            return self._fine.later(seconds, action)
        return self._loop.call_later(seconds, action)

    def offload(
        self, work: Callable[[], T], then: Callable[[T], None], failed: Callable[[BaseException], None]
    ) -> None:
        def report(future: asyncio.Future[T]) -> None:
            if error := future.exception():
                # A traceback keeps the job's data alive, so drop it when memory has run out.
                failed(error.with_traceback(None) if isinstance(error, MemoryError) else error)
            else:
                then(future.result())

        try:
            self._loop.run_in_executor(None, work).add_done_callback(report)
        except MemoryError as error:
            self._loop.call_soon(failed, error)


def run(main: Coroutine[Any, Any, int], service: bool) -> int:
    """Run `main` and return its exit status. Signals cancel it; a `service` returns 0 on SIGTERM."""
    # OpenBLAS allocates a buffer at its first product, and exits if it cannot, so trigger that early.
    np.ones((128, 128)) @ np.ones((128, 128))
    gc.freeze()  # imported objects are permanent, so every collection can skip them, even the one at exit
    whole = _until_signalled(main, service)
    with contextlib.closing(main), contextlib.closing(whole), streams.in_the_background(service):
        runner = asyncio.Runner(loop_factory=new_event_loop)
        try:
            return runner.run(whole)
        finally:
            with contextlib.suppress(RuntimeError):  # closing starts a thread, which may fail
                runner.close()


def _report(loop: asyncio.AbstractEventLoop, context: dict[str, Any]) -> None:
    """Report an uncaught exception: in one line if memory ran out, and otherwise as a bug."""
    if isinstance(error := context.get("exception"), MemoryError):
        notice(cause(error))
    else:
        loop.default_exception_handler(context)


async def _with_its_output(main: Coroutine[Any, Any, int]) -> int:
    status = await main
    while not streams.flush(0):  # noqa: ASYNC110  # a slow reader gets every line, unless a signal comes
        await asyncio.sleep(0.002)
    return status


async def _until_signalled(main: Coroutine[Any, Any, int], service: bool) -> int:
    loop = asyncio.get_running_loop()
    task = asyncio.create_task(_with_its_output(main))
    loop.set_default_executor(Pool())
    loop.set_exception_handler(_report)
    statuses: list[int] = []

    def stop(status: int) -> None:
        if not statuses:  # a second signal must not cut the clean-up short
            task.cancel()
        statuses.append(status)

    loop.add_signal_handler(signal.SIGINT, stop, INTERRUPTED)
    loop.add_signal_handler(signal.SIGTERM, stop, 0 if service else INTERRUPTED)
    if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # nohup ignores it
        loop.add_signal_handler(signal.SIGHUP, stop, INTERRUPTED)
    try:
        return await task
    except asyncio.CancelledError:
        return statuses[0]
