"""Sub-millisecond timers. The event loop's own have a resolution of one millisecond."""

import asyncio
import math
import time
from collections.abc import Callable

_NAP = 1e-4  # seconds: the longest sleep between two polls of the sockets


class FineTimer:
    """A cancellable action, due at a time on the monotonic clock."""

    def __init__(self, due: float, action: Callable[[], None]) -> None:
        self.due = due
        self._action = action
        self.cancelled = False

    def cancel(self) -> None:
        self.cancelled = True

    def fire(self) -> None:
        if not self.cancelled:
            self._action()


class FineTimers:
    """A scheduler that waits whole milliseconds on the event loop, and the remainder in short sleeps."""

    def __init__(self, loop: asyncio.AbstractEventLoop) -> None:
        self._loop = loop
        self._imminent: list[FineTimer] = []

    def later(self, seconds: float, action: Callable[[], None]) -> FineTimer:
        timer = FineTimer(time.monotonic() + seconds, action)
        self._loop.call_later(math.floor(seconds * 1000) / 1000, self._approach, timer)
        return timer

    def _approach(self, timer: FineTimer) -> None:
        if not timer.cancelled:
            self._imminent.append(timer)
            if len(self._imminent) == 1:
                self._nap()

    def _nap(self) -> None:
        left = min(timer.due for timer in self._imminent) - time.monotonic()
        if left > 0:
            time.sleep(min(left, _NAP))
        now = time.monotonic()
        for timer in self._imminent:
            if timer.due <= now:
                self._loop.call_soon(timer.fire)
        self._imminent = [timer for timer in self._imminent if timer.due > now]
        if self._imminent:
            self._loop.call_soon(self._nap)
