"""What the transmitter and the receiver have in common: the handshake, and answering pings."""

import hmac
from abc import abstractmethod
from collections.abc import Callable

from common.coding.ranges import Ranges
from common.coding.seam import Headway, Plan
from common.coding.sparse.plan import Alphabets
from common.link import abilities
from common.link.events import Admitted, Event, Notice, Progress, Result
from common.link.frames import (
    VERSION,
    Announce,
    Capacity,
    Challenge,
    Frame,
    Hello,
    Ping,
    Proof,
    ProtocolError,
    Unknown,
    Waiting,
)
from common.link.handshake import EMULATOR, Credentials, new_nonce, prove, told_by
from common.link.host import Host, Wire
from common.link.peer import Peer
from common.scheme.model import Model
from common.text import size as in_units

_READING_INTERVAL = 0.1  # seconds


class End(Peer):
    role: str
    told: Model | Alphabets
    told_capacity: float | None
    emulators_abilities: str | None
    """These three are known once the end is admitted."""
    _real_capacity: float | None = None
    _resumed, _resumed_bytes = Ranges(), 0

    def __init__(
        self, host: Host, wire: Wire, report: Callable[[Event], None], credentials: Credentials
    ) -> None:
        super().__init__(host, wire, credentials.timeout, "the emulator")
        self.report, self._token = report, credentials.token
        self._hello = Hello(
            VERSION, self.role, credentials.link, new_nonce(), credentials.timeout, abilities.OURS
        )
        self._challenge: bytes | None = None
        self._told_of_reading = host.now()
        self.send(self._hello)

    @abstractmethod
    def take(self, frame: Frame) -> None:
        """Act on a frame that belongs to a transfer."""

    def stop(self, how: str = "was stopped") -> None:
        """Leave, because the process is ending."""
        self.abort(f"the {self.role} {how}", final=False)

    @property
    def busy(self) -> bool:
        """Whether it has work that should be finished, after `stop`, before the process ends."""
        return False

    def handle(self, frame: Frame) -> None:
        if not hasattr(self, "told"):
            self._shake_hands(frame)
        elif isinstance(frame, Ping):
            self.send(frame)
        elif isinstance(frame, Waiting):
            self.report(Notice(f"waiting {frame.reason} on link '{self._hello.link}'"))
        elif isinstance(frame, Capacity) and 0 <= frame.mean < 9:
            self._real_capacity = frame.mean
        else:
            self.take(frame)

    def arriving(self, count: int) -> None:
        """Show that this end is alive, since the emulator's pings are stuck behind that frame."""
        if self.heard >= self._told_of_reading + _READING_INTERVAL:
            self._told_of_reading = self.heard
            self.send(Ping(count))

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
            case Announce() | Unknown() if self.admitted:
                self.told, self.emulators_abilities = told_by(frame), frame.abilities
                self.told_capacity = frame.capacity if isinstance(frame, Announce) else None
                self.report(Admitted())
            case _:
                raise frame.unexpected()

    def begin(self, plan: Plan, kept: Ranges) -> None:
        """A transfer starts, of a payload without the ranges that the receiver has `kept`."""
        self._resumed, self._resumed_bytes = kept, kept.total
        if kept:
            whole = in_units(kept.total + plan.payload_bytes)
            self.report(Notice(f"resuming: {in_units(kept.total)} of {whole} has crossed already"))

    def progress(self, plan: Plan, bits: float) -> None:
        whole = self._resumed_bytes + plan.payload_bytes
        self.report(Progress((self._resumed_bytes + bits / 8) / whole, whole))

    def result(
        self,
        plan: Plan,
        headway: Headway,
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
            resumed_bytes=self._resumed.before(size).total,
            sha256=sha256,
            verified=verified,
            stored_as=stored_as,
            sparse=plan.sparse,
            blocks=headway.blocks,
            block_bits=plan.block_bits,
            lanes=plan.lanes,
            epsilon=plan.epsilon,
            block_length=plan.block_length,
            seed=plan.seed,
            channel_uses=headway.uses,
            round_trips=headway.round_trips,
            capacity=self._real_capacity or self.told_capacity or 0.0,
            assumed_capacity=self.told_capacity,
            seconds=self.host.now() - began,
            state_digest=digest,
        )
