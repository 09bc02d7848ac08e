"""One side of a connection: what the emulator and both ends have in common."""

from abc import ABC, abstractmethod

from common.link.frames import MAX_FRAME, MAX_TEXT, Abort, Frame, FrameReader, ProtocolError
from common.link.host import Host, Wire
from common.text import printable

DEFAULT_TIMEOUT, MIN_TIMEOUT, MAX_TIMEOUT = 30.0, 0.1, 1e9


def fit_to_send(reason: str) -> str:
    return printable(reason).encode()[:MAX_TEXT].decode(errors="ignore")


class Peer(ABC):
    """The shell calls `received` and `lost`. However the connection ends, `closed` is called once.

    Only a whole frame breaks a silence, so dribbling bytes does not keep a connection alive.
    """

    def __init__(self, host: Host, wire: Wire, timeout: float, other: str) -> None:
        self.host, self.timeout = host, timeout
        self.other = other
        """Who is at the far side, as messages name it."""
        self.open = True
        self.admitted = False
        self._wire, self._reader = wire, FrameReader()
        self.heard = host.now()
        self._watchdog = host.later(timeout, self._check_silence)

    @abstractmethod
    def handle(self, frame: Frame) -> None:
        """Act on a frame, or raise ProtocolError."""

    @abstractmethod
    def closed(self, reason: str, final: bool) -> None: ...

    def received(self, data: bytes) -> None:
        if not self.open:
            return
        try:
            for frame in self._reader.feed(data):
                self.heard = self.host.now()
                if isinstance(frame, Abort):
                    self._close(frame.reason, frame.final)
                else:
                    self.handle(frame)
                if not self.open:
                    return
        except ProtocolError as error:
            self.abort(f"{self.other} {error}")

    def lost(self, why: str | None = None) -> None:
        self._close(
            f"{self.other} closed the connection" if why is None else f"lost {self.other}: {why}", False
        )

    def send(self, frame: Frame) -> None:
        if self.open:
            self._wire.write(frame.encode())

    def abort(self, reason: str, final: bool = True) -> None:
        """Close the connection, and tell the other side why."""
        self.send(Abort(fit_to_send(reason), final))
        self._close(reason, final)

    def admit(self) -> None:
        self.admitted = True
        self._reader.limit = MAX_FRAME

    def _check_silence(self) -> None:
        left = self.heard + self.timeout - self.host.now()
        if left > 0.001:
            self._watchdog = self.host.later(left, self._check_silence)
        else:
            self.abort(f"timed out: {self.other} was silent for {self.timeout:g} s", final=False)

    def _close(self, reason: str, final: bool) -> None:
        if self.open:
            self.open = False
            self._watchdog.cancel()
            self._wire.close()
            self.closed(reason, final)
