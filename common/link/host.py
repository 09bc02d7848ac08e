"""The clock and threads that a service runs on. In production the host is asyncio; in tests, a simulation."""

from collections import deque
from collections.abc import Callable
from typing import Any, Protocol, TypeVar

T = TypeVar("T")


class Timer(Protocol):
    """A scheduled call."""

    def cancel(self) -> None: ...


class Host(Protocol):
    """A provider of time, timers and worker threads."""

    def now(self) -> float: ...

    def cpu_time(self) -> float:
        """Return the process's CPU time in seconds, summed over its threads."""

    def later(self, seconds: float, action: Callable[[], None]) -> Timer: ...

    def offload(
        self, work: Callable[[], T], then: Callable[[T], None], failed: Callable[[BaseException], None]
    ) -> None:
        """Run `work` on another thread, and then call `then` with its result on this one.

        Call `failed` instead if `work` raises, or if no thread can be started.
        """


class Wire(Protocol):
    """The outgoing half of a connection."""

    def write(self, data: bytes) -> None: ...

    def close(self) -> None: ...


class Guarded:
    """A host for one connection or transfer, which passes any callback's MemoryError to `out_of_memory`."""

    def __init__(self, host: Host, out_of_memory: Callable[[MemoryError], None]) -> None:
        self._host = host
        self._out_of_memory = out_of_memory

    def now(self) -> float:
        return self._host.now()

    def cpu_time(self) -> float:
        return self._host.cpu_time()

    def later(self, seconds: float, action: Callable[[], None]) -> Timer:
        return self._host.later(seconds, lambda: self._call(action))

    def offload(
        self, work: Callable[[], T], then: Callable[[T], None], failed: Callable[[BaseException], None]
    ) -> None:
        self._host.offload(
            work, lambda result: self._call(then, result), lambda error: self._call(failed, error)
        )

    def _call(self, action: Callable[..., None], *arguments: object) -> None:
        try:
            action(*arguments)
        except MemoryError as error:
            self._out_of_memory(error)


class Worker:
    """A queue of jobs that run on threads one at a time, in order, so that they need no lock."""

    def __init__(self, host: Host, failed: Callable[[BaseException], None]) -> None:
        self._host = host
        self._failed = failed
        self._jobs: deque[tuple[Callable[[], Any], Callable[[Any], None]]] = deque()
        self._clean_up: Callable[[], None] | None = None

    def __len__(self) -> int:
        return len(self._jobs)

    def submit(self, work: Callable[[], T], then: Callable[[T], None]) -> None:
        self._jobs.append((work, then))
        if len(self._jobs) == 1:
            self._host.offload(work, self._done, self._broke)

    def stop(self, clean_up: Callable[[], None] = lambda: None) -> None:
        """Drop all jobs and their results. `clean_up` runs as soon as no job is running."""
        self._clean_up = clean_up
        if not self._jobs:
            clean_up()

    def _done(self, result: Any) -> None:
        _, then = self._jobs.popleft()
        if self._clean_up:
            self._jobs.clear()
            self._clean_up()
            return
        if self._jobs:
            self._host.offload(self._jobs[0][0], self._done, self._broke)
        try:
            then(result)
        except MemoryError as error:
            if self._clean_up:
                raise
            self._failed(error)

    def _broke(self, error: BaseException) -> None:
        self._jobs.clear()
        if self._clean_up:
            self._clean_up()
        else:
            self._failed(error)
