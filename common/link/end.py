"""What the transmitter and the receiver have in common: the handshake, and answering pings."""

import hmac
from abc import abstractmethod
from collections.abc import Callable

from common.coding.plan import Plan
from common.link.events import Admitted, Event, Notice, Result
from common.link.frames import (
    VERSION,
    Announce,
    Challenge,
    Frame,
    Hello,
    Ping,
    Proof,
    ProtocolError,
    Waiting,
)
from common.link.handshake import EMULATOR, Credentials, announced_model, new_nonce, prove
from common.link.host import Host, Wire
from common.link.peer import Peer
from common.scheme.model import Model


class End(Peer):
    role: str
    model: Model
    capacity: float
    """These two are known once the end is admitted."""

    def __init__(
        self, host: Host, wire: Wire, report: Callable[[Event], None], credentials: Credentials
    ) -> None:
        super().__init__(host, wire, credentials.timeout, "the emulator")
        self.report, self._token = report, credentials.token
        self._hello = Hello(VERSION, self.role, credentials.link, new_nonce(), credentials.timeout)
        self._challenge: bytes | None = None
        self.send(self._hello)

    @abstractmethod
    def take(self, frame: Frame) -> None:
        """Act on a frame that belongs to a transfer."""

    def stop(self, how: str = "was stopped") -> None:
        """Leave, because the process is ending."""
        self.abort(f"the {self.role} {how}", final=False)

    def handle(self, frame: Frame) -> None:
        if not hasattr(self, "model"):
            self._shake_hands(frame)
        elif isinstance(frame, Ping):
            self.send(frame)
        elif isinstance(frame, Waiting):
            self.report(Notice(f"waiting {frame.reason} on link '{self._hello.link}'"))
        else:
            self.take(frame)

    def _shake_hands(self, frame: Frame) -> None:
        match frame:
            case Challenge() if self._challenge is None:
                self._challenge = frame.nonce
                self.send(Proof(prove(self._token, self.role, self._hello, frame.nonce)))
            case Proof() if self._challenge is not None and not self.admitted:
                expected = prove(self._token, EMULATOR, self._hello, self._challenge)
                if expected and not hmac.compare_digest(frame.mac or b"", expected):
                    raise ProtocolError(
                        "has another token" if frame.mac else "has no token, and this end has one"
                    )
                self.admit()
            case Announce() if self.admitted:
                self.model, self.capacity = announced_model(frame), frame.capacity
                self.report(Admitted())
            case _:
                raise frame.unexpected()

    def result(
        self,
        plan: Plan,
        uses: int,
        began: float,
        digest: str,
        *,
        name: str,
        size: int,
        sha256: str,
        verified: bool,
        stored_as: str | None,
    ) -> Result:
        return Result(
            name=name,
            bytes=size,
            sha256=sha256,
            verified=verified,
            stored_as=stored_as,
            blocks=plan.blocks,
            block_bits=plan.code.bits,
            lanes=plan.lanes,
            seed=plan.code.seed,
            channel_uses=uses,
            capacity=self.capacity,
            seconds=self.host.now() - began,
            state_digest=digest,
        )
