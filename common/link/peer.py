"""One side of a connection, at the emulator or at either end: framing, timeouts and closing."""

from abc import ABC, abstractmethod
from collections.abc import Callable

from common.link.frames import MAX_FRAME, MAX_TEXT, Abort, AbortCode, Frame, FrameReader, ProtocolError
from common.link.host import Guarded, Host, Timer, Wire
from common.text import cause, duration, printable

DEFAULT_TIMEOUT = 30.0
MIN_TIMEOUT, MAX_TIMEOUT = 0.1, 1e9
_LOOKS_PER_TIMEOUT = 8
_JUST_NOW = 1.0  # seconds
LONG_FRAME = 1024
"""The bytes of an incomplete frame that count as activity. All the pings of one timeout are fewer."""


def fit_to_send(reason: str) -> str:
    """Escape a text, and cut it to the length that a frame allows."""
    return printable(reason).encode()[:MAX_TEXT].decode(errors="ignore")


class Peer(ABC):
    """One side of a connection. The shell calls `received` and `lost`; `closed` is called exactly once.

    The timeout restarts with each complete frame, and, once the other side is admitted, with each
    LONG_FRAME bytes of one. Time during which this process was itself frozen does not count.
    """

    role: str
    """The role of this side."""

    def __init__(self, host: Host, wire: Wire, timeout: float, other: str) -> None:
        self.host: Host = Guarded(host, self.out_of_memory)
        self.timeout = timeout
        self.other = other
        """The name of the other side in error messages."""
        self.open = True
        self.admitted = False
        self._wire = wire
        self._reader = FrameReader()
        self.heard = host.now()
        """When the other side was last active."""
        self.woke = self.heard
        """When this process last found that it had been frozen."""
        self._frozen_for = 0.0
        self._counted = 0
        self._watchdog = self.look_again(timeout, timeout, self._check_silence)

    @abstractmethod
    def handle(self, frame: Frame) -> None:
        """Act on a frame, or raise ProtocolError."""

    @abstractmethod
    def closed(self, why: Abort) -> None:
        """Act on the end of the connection, whichever side ended it."""

    @abstractmethod
    def arriving(self, count: int) -> None:
        """Note that `count` bytes of a long frame have been received."""

    def received(self, data: bytes) -> None:
        if not self.open:
            return
        try:
            for frame in self._reader.feed(data):
                self.heard = self.host.now()
                self._counted = 0
                if isinstance(frame, Abort):
                    self._close(frame)
                else:
                    self.handle(frame)
                if not self.open:
                    return
            if (count := self._reader.pending) >= self._counted + LONG_FRAME and self.admitted:
                self.heard = self.host.now()
                self._counted = count
                self.arriving(count)
        except ProtocolError as error:
            self.abort(f"{self.other} {error}", AbortCode.PROTOCOL)
        except MemoryError as error:
            self.out_of_memory(error)

    def lost(self, why: str | None = None) -> None:
        reason = f"{self.other} closed the connection" if why is None else f"lost {self.other}: {why}"
        if self._frozen_for and self.host.now() < self.woke + _JUST_NOW:
            reason = f"the {self.role} was frozen for {duration(self._frozen_for)}, and lost the connection"
        self._close(Abort(reason, False, AbortCode.GONE))

    def out_of_memory(self, error: MemoryError) -> None:
        """End this connection, which frees what it holds. The process carries on."""
        self.abort(f"the {self.role} ran {cause(error)}", AbortCode.MEMORY, final=self.admitted)

    def send(self, frame: Frame) -> None:
        if self.open:
            self._wire.write(frame.encode())

    def abort(self, reason: str, code: str, final: bool = True) -> None:
        """Close the connection, and tell the other side why."""
        self.send(Abort(fit_to_send(reason), final, code))
        self._close(Abort(reason, final, code))

    def admit(self) -> None:
        self.admitted = True
        self._reader.limit = MAX_FRAME

    def set_timeout(self, seconds: float) -> None:
        """Change how long the other side may stay silent."""
        self.timeout = seconds
        self._watchdog.cancel()
        self._watchdog = self.look_again(seconds, seconds, self._check_silence)

    def look_again(self, timeout: float, at_most: float, look: Callable[[], None]) -> Timer:
        """Call `look` after a fraction of `timeout`. A very late call means that this process was frozen."""
        interval = timeout / _LOOKS_PER_TIMEOUT
        seconds = min(interval, at_most)
        due = self.host.now() + seconds

        def wake() -> None:
            now = self.host.now()
            if now - due > interval:
                self.woke = now
                self._frozen_for = now - due
            look()

        return self.host.later(seconds, wake)

    def _check_silence(self) -> None:
        left = max(self.heard, self.woke) + self.timeout - self.host.now()
        if left > 0.001:
            self._watchdog = self.look_again(self.timeout, left, self._check_silence)
        else:
            self.abort(
                f"timed out: {self.other} was silent for {self.timeout:g} s", AbortCode.TIMEOUT, final=False
            )

    def _close(self, why: Abort) -> None:
        if self.open:
            self.open = False
            self._watchdog.cancel()
            self._wire.close()
            self.closed(why)
