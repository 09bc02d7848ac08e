"""The transmitter and the receiver shake hands, answer pings and state their results alike."""

import hmac
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import replace

from common.coding.interfaces import Alphabets, Plan, Progress
from common.coding.ranges import Ranges
from common.link import capabilities
from common.link.events import Admitted, Event, Notice, Progressed, Result, feedback_bits
from common.link.frames import (
    VERSION,
    AbortCode,
    Announce,
    Capacity,
    Challenge,
    Frame,
    Hello,
    Observed,
    Ping,
    Proof,
    ProtocolError,
    Unknown,
    Waiting,
)
from common.link.handshake import EMULATOR, Credentials, announced_by, new_nonce, prove
from common.link.host import Host, Wire, Worker
from common.link.peer import Peer
from common.scheme.model import Model
from common.text import size as in_units

_READING_INTERVAL = 0.1  # seconds
_COMPUTING = 0.02  # of a processor: more than answering pings takes


class End(Peer):
    role: str
    announced: Model | Alphabets
    announced_capacity: float | None
    emulators_capabilities: str | None
    """The announcement and the emulator's capabilities are known once the end is admitted."""
    worker: Worker
    _real_capacity: float | None = None
    _observed_capacity: float | None = None
    _resumed, _resumed_bytes = Ranges(), 0

    def __init__(
        self, host: Host, wire: Wire, report: Callable[[Event], None], credentials: Credentials
    ) -> None:
        super().__init__(host, wire, credentials.timeout, "the emulator")
        self.report, self._token = report, credentials.token
        self._hello = Hello(
            VERSION, self.role, credentials.link, new_nonce(), credentials.timeout, capabilities.OURS
        )
        self._challenge: bytes | None = None
        self._pinged_at = host.now()
        self._clocks = host.now(), host.cpu_time()
        self.send(self._hello)

    @abstractmethod
    def take(self, frame: Frame) -> None:
        """Act on a frame that belongs to a transfer."""

    def stop(self, how: str = "was stopped") -> None:
        """Leave, because the process is ending."""
        self.abort(f"the {self.role} {how}", AbortCode.GONE, final=False)

    @property
    def busy(self) -> bool:
        """This is true while it has work that should be finished, after `stop`, before the process ends."""
        return False

    def handle(self, frame: Frame) -> None:
        if not hasattr(self, "announced"):
            self._shake_hands(frame)
        elif isinstance(frame, Ping):
            self.send(Ping(computing=self._is_computing()))
        elif isinstance(frame, Waiting):
            self.report(Notice(f"waiting {frame.reason} on link '{self._hello.link}'"))
        elif isinstance(frame, Capacity) and 0 <= frame.mean < 9:
            self._real_capacity = frame.mean
        elif isinstance(frame, Observed) and 0 <= frame.capacity < 9:
            self._observed_capacity = frame.capacity
        else:
            self.take(frame)

    def arriving(self, count: int) -> None:
        """Show that this end is alive, since the emulator's pings are stuck behind that frame."""
        if self.heard >= self._pinged_at + _READING_INTERVAL:
            self._pinged_at = self.heard
            self.send(Ping(count))

    def _is_computing(self) -> bool:
        """Tell whether a job has used the processor since the last ping. One that a disk holds up has not."""
        (then, used), self._clocks = self._clocks, (self.host.now(), self.host.cpu_time())
        return bool(self.worker) and self._clocks[1] - used > _COMPUTING * (self._clocks[0] - then)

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
                self.announced, self.emulators_capabilities = announced_by(frame), frame.abilities
                self.announced_capacity = frame.capacity if isinstance(frame, Announce) else None
                self.report(Admitted())
            case _:
                raise frame.unexpected()

    def begin(self, plan: Plan, kept: Ranges) -> None:
        """A transfer starts, of a payload without the ranges that the receiver has `kept`."""
        self._resumed, self._resumed_bytes = kept, kept.total
        if kept:
            whole = in_units(kept.total + plan.payload_bytes)
            self.report(Notice(f"resuming: {in_units(kept.total)} of {whole} has crossed already"))

    def show_progress(self, plan: Plan, bits: float) -> None:
        whole = self._resumed_bytes + plan.payload_bytes
        self.report(Progressed((self._resumed_bytes + bits / 8) / whole, whole))

    def result(
        self,
        plan: Plan,
        progress: Progress,
        began: float,
        digest: str,
        *,
        name: str,
        size: int,
        sha256: str,
        verified: bool,
        stored_as: str | None,
    ) -> Result:
        capacity = self._real_capacity or self.announced_capacity or 0.0
        return Result(
            name=name,
            bytes=size,
            resumed_bytes=self._resumed.before(size).total,
            sha256=sha256,
            verified=verified,
            stored_as=stored_as,
            **vars(replace(plan.description, blocks=progress.blocks)),
            seed=plan.seed,
            channel_uses=progress.uses,
            padding_uses=progress.padding_uses,
            round_trips=progress.round_trips,
            feedback_bits=feedback_bits(plan, progress.uses),
            slips=progress.slips,
            coding_version=plan.version,
            capacity=capacity if self._observed_capacity is None else None,
            observed_capacity=self._observed_capacity,
            assumed_capacity=self.announced_capacity,
            seconds=self.host.now() - began,
            state_digest=digest,
        )
