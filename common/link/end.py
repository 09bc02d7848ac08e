"""What the two ends, transmitter and receiver, have in common: the handshake, pings and results."""

import hmac
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace

from common.coding.interfaces import Alphabets, Plan, Progress
from common.coding.ranges import Ranges
from common.link import capabilities
from common.link.events import Admitted, Event, MessageResult, Notice, Progressed, Result, feedback_bits
from common.link.frames import (
    VERSION,
    AbortCode,
    Announce,
    Capacity,
    Challenge,
    Decoded,
    Frame,
    Hello,
    Measured,
    Observed,
    Ping,
    Proof,
    ProtocolError,
    Timeout,
    Unknown,
    Waiting,
)
from common.link.handshake import EMULATOR, Credentials, announced_by, new_nonce, prove
from common.link.host import Host, Wire, Worker
from common.link.peer import MIN_TIMEOUT, Peer
from common.scheme.model import Model
from common.text import size as in_units

_READING_INTERVAL = 0.1  # seconds between unprompted pings
_COMPUTING = 0.02  # share of a processor: more than answering pings takes
_MAX_CAPACITY = 9  # bits per use: 256 symbols carry at most 8


@dataclass(frozen=True)
class Announcement:
    """What the emulator announced at the end of the handshake."""

    channel: Model | Alphabets
    capacity: float | None
    """The capacity of the announced model, if there is one."""
    capabilities: str | None

    def can(self, capability: str) -> bool:
        return capabilities.has(self.capabilities, capability)


class End(Peer):
    """The base class of the transmitter and the receiver. It passes events to `report`."""

    role: str
    worker: Worker

    def __init__(
        self, host: Host, wire: Wire, report: Callable[[Event], None], credentials: Credentials
    ) -> None:
        super().__init__(host, wire, credentials.timeout, "the emulator")
        self.report = report
        self._token = credentials.token
        self._hello = Hello(
            VERSION, self.role, credentials.link, new_nonce(), credentials.timeout, capabilities.OURS
        )
        self._challenge: bytes | None = None
        self._announcement: Announcement | None = None
        self._pinged_at = host.now()
        self._clocks = host.now(), host.cpu_time()
        self._resumed = Ranges()
        self._resumed_bytes = 0
        self._real_channel: Capacity | Measured | None = None
        """The emulator's figures for the real channel in this transfer. The first release sends none."""
        self.send(self._hello)

    @property
    def announcement(self) -> Announcement:
        """The emulator's announcement. It may be read once `Admitted` has been reported."""
        assert self._announcement
        return self._announcement

    @abstractmethod
    def take(self, frame: Frame) -> None:
        """Act on a frame that belongs to a transfer."""

    def stop(self, how: str = "was stopped") -> None:
        """Close the connection because the process is ending."""
        self.abort(f"the {self.role} {how}", AbortCode.GONE, final=False)

    @property
    def busy(self) -> bool:
        """Whether work remains that should finish, after `stop`, before the process ends."""
        return False

    def handle(self, frame: Frame) -> None:
        if self._announcement is None:
            self._shake_hands(frame)
            return
        match frame:
            case Ping():
                self.send(Ping(computing=self._is_computing()))
            case Waiting(reason):
                self.report(Notice(f"waiting {reason} on link '{self._hello.link}'"))
            case Timeout(seconds) if seconds >= MIN_TIMEOUT:
                self.set_timeout(min(seconds, self._hello.timeout))
            case Capacity(mean) if 0 <= mean < _MAX_CAPACITY:
                self._real_channel = frame
            case Observed(capacity) if 0 <= capacity < _MAX_CAPACITY:
                self._real_channel = Measured(capacity, guard_uses=0)
            case Measured(observed, guards) if 0 <= (observed or 0) < _MAX_CAPACITY and guards >= 0:
                self._real_channel = frame
            case _:
                self.take(frame)

    def arriving(self, count: int) -> None:
        """Send a ping unprompted, since the emulator's own pings are queued behind the long frame."""
        if self.heard >= self._pinged_at + _READING_INTERVAL:
            self._pinged_at = self.heard
            self.send(Ping(count))

    def _is_computing(self) -> bool:
        """Return whether a job has used the processor since the last ping. Waiting for a disk does not."""
        then, used = self._clocks
        now, used_now = self._clocks = self.host.now(), self.host.cpu_time()
        return bool(self.worker) and used_now - used > _COMPUTING * (now - then)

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
                capacity = frame.capacity if isinstance(frame, Announce) else None
                self._announcement = Announcement(announced_by(frame), capacity, frame.abilities)
                self.report(Admitted())
            case _:
                raise frame.unexpected()

    def begin(self, plan: Plan, kept: Ranges) -> None:
        """Note the start of a transfer. Its payload leaves out the ranges that the receiver has `kept`."""
        self._resumed = kept
        self._resumed_bytes = kept.total
        self._real_channel = None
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
        """Return the result of a file's transfer."""
        real = self._real_channel
        return Result(
            name=name,
            bytes=size,
            resumed_bytes=self._resumed.before(size).total,
            sha256=sha256,
            verified=verified,
            stored_as=stored_as,
            **vars(replace(plan.description, blocks=progress.blocks)),
            seed=plan.seed,
            channel_uses=progress.uses + self._guard_uses,
            guard_uses=self._guard_uses,
            padding_uses=progress.padding_uses,
            round_trips=progress.round_trips,
            feedback_bits=feedback_bits(plan, progress.uses),
            slips=progress.slips,
            coding_version=plan.version,
            capacity=self._capacity,
            observed_capacity=real.capacity if isinstance(real, Measured) else None,
            assumed_capacity=self.announcement.capacity,
            seconds=self.host.now() - began,
            state_digest=digest,
        )

    def message_result(
        self, plan: Plan, progress: Progress, began: float, decoded: Decoded, sent: bytes | None
    ) -> MessageResult:
        """Return the result of a single message. The receiver does not know what was `sent`."""
        return MessageResult(
            content=decoded.content,
            sent=sent,
            probability=decoded.probability,
            channel_uses=progress.uses + self._guard_uses,
            guard_uses=self._guard_uses,
            capacity=self._capacity,
            assumed_capacity=self.announcement.capacity,
            scheme=plan.scheme,
            seed=plan.seed,
            epsilon=plan.description.epsilon,
            block_length=plan.description.block_length,
            seconds=self.host.now() - began,
            state_digest=decoded.digest,
        )

    @property
    def _guard_uses(self) -> int:
        return self._real_channel.guard_uses if isinstance(self._real_channel, Measured) else 0

    @property
    def _capacity(self) -> float | None:
        """The real channel's capacity, or else the announced one. A user's link has none."""
        real = self._real_channel
        if isinstance(real, Measured):
            return None
        return (real.mean if real else None) or self.announcement.capacity or 0.0
