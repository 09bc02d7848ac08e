"""The emulator's side of one connection: the handshake, pings, and the routing of frames to a session."""

import hmac
from collections import deque
from typing import Protocol

from channel_emulator.sessions.context import Context
from common.coding.interfaces import Plan
from common.link import capabilities
from common.link.frames import (
    Abort,
    AbortCode,
    Challenge,
    Decline,
    Frame,
    Hello,
    Message,
    Outputs,
    Ping,
    Probe,
    Proof,
    Proposal,
    ProtocolError,
    Ready,
    Replan,
    Sparse,
    Timeout,
)
from common.link.handshake import (
    EMULATOR,
    MAX_LINK_NAME,
    NONCE_BYTES,
    RECEIVER,
    TRANSMITTER,
    new_nonce,
    prove,
)
from common.link.host import Timer, Wire
from common.link.peer import LONG_FRAME, MIN_TIMEOUT, Peer
from common.link.proposals import plan_of


class Registry(Protocol):
    """The listener that a connection notifies when it joins, queues, leaves or is refused."""

    def joined(self, end: "EndConnection") -> None: ...
    def queued(self, end: "EndConnection") -> None: ...
    def left(self, end: "EndConnection", why: Abort) -> None: ...
    def refused(self, address: str, reason: str, **where: str) -> None: ...


class Session(Protocol):
    """The handler of the frames of two paired ends: first a negotiation, and then a transfer."""

    def from_transmitter(self, frame: Frame) -> None: ...
    def from_receiver(self, frame: Frame) -> None: ...
    def fail(self, reason: str, code: str) -> None: ...


class EndConnection(Peer):
    """The emulator's connection to one transmitter or receiver."""

    role = EMULATOR
    hello: Hello

    def __init__(self, context: Context, registry: Registry, wire: Wire, address: str) -> None:
        super().__init__(context.host, wire, context.timeout, "the peer")
        self.address = address
        self._context = context
        self._registry = registry
        self.plan: Plan | None = None
        """The plan that a queued transmitter has proposed."""
        self.message: bytes | None = None
        """The true message, if `plan` is for a single message. It is for the log alone."""
        self.queued = False
        self._probing = False
        self.session: Session | None = None
        self._awaited_since: float | None = None
        """When the session began to wait for this end, if it is waiting."""
        self.shortest_timeout = context.timeout
        self._lowered_timeout: float | None = None
        """The timeout that the end was asked to use in place of its own, if any."""
        self._challenge: bytes | None = None
        self._pinger: Timer | None = None
        self._unanswered: deque[int] = deque()
        """For each unanswered ping, the size of the long frame that it followed, or 0."""
        self._reading = 0
        """The bytes that the end has read so far of a long frame."""
        self._moved = self.heard
        """When the end last made progress with a long frame, or reported that it was computing."""

    def handle(self, frame: Frame) -> None:
        if not self.admitted:
            self._shake_hands(frame)
        elif isinstance(frame, Ping):
            self._pinged(frame)
        elif self.session and self.hello.role == TRANSMITTER:
            self.session.from_transmitter(frame)
        elif self.session:
            self.session.from_receiver(frame)
        elif self.queued or self._probing:
            raise frame.unexpected()
        else:
            self._prepare(frame)

    def arriving(self, count: int) -> None:
        self._moved = self.heard

    def expect_answer(self, extra_seconds: float = 0.0) -> None:
        """Start waiting for this end. It must answer within the timeout plus the extra time."""
        self._awaited_since = self.host.now() + extra_seconds

    def expect_nothing(self) -> None:
        """Stop waiting for this end. It must still answer pings."""
        self._awaited_since = None

    @property
    def awaited(self) -> bool:
        """Whether the session is waiting for this end."""
        return self._awaited_since is not None

    @property
    def awaited_for(self) -> float:
        """How many seconds the session has been waiting for this end."""
        return 0.0 if self._awaited_since is None else self.host.now() - self._awaited_since

    def send_outputs(self, outputs: bytes, alone: bool = False) -> None:
        """Send outputs. A ping after a long frame shows when it is read; one that is `alone` needs none."""
        self.send(Outputs(outputs))
        if len(outputs) >= LONG_FRAME and not alone:
            self._unanswered.append(len(outputs))
            self.send(Ping())

    @property
    def unread(self) -> int:
        """An estimate of the bytes of outputs that the end has not yet received."""
        return max(sum(self._unanswered) - self._reading, 0)

    def _pinged(self, ping: Ping) -> None:
        self._reading = ping.reading or 0
        if ping.reading or (self._unanswered and self._unanswered.popleft()) or ping.computing:
            self._moved = self.heard

    def closed(self, why: Abort) -> None:
        if self._pinger:
            self._pinger.cancel()
        self._registry.left(self, why)

    def can(self, capability: str) -> bool:
        return capabilities.has(self.hello.abilities, capability)

    def refusal(self, needed: tuple[str, ...]) -> str | None:
        return capabilities.refusal(self.hello.role, self.hello.abilities, needed)

    def decline(self, reason: str) -> None:
        """Refuse a transmitter's proposal."""
        self._forget_proposal()
        self._registry.refused(self.address, reason, link=self.hello.link)
        self.send(Decline(f"the emulator declined: {reason}"))

    def replan(self, coding_version: int) -> None:
        """Ask a transmitter for another proposal."""
        self._forget_proposal()
        self.send(Replan(coding_version))

    def take_part(self, session: Session | None, timeout: float) -> None:
        """Join a session, in which the shortest timeout of the three holds; or leave one."""
        self.session = session
        self._forget_proposal()
        self.expect_nothing()
        self.shortest_timeout = min(timeout, self.timeout, self.hello.timeout)
        self._schedule_ping()
        # The end must know it too, or it would wait for its own timeout if the emulator froze.
        lowered = self.shortest_timeout if session and self.shortest_timeout < self.hello.timeout else None
        if lowered != self._lowered_timeout and self.can(capabilities.TIMEOUT):
            self._lowered_timeout = lowered
            self.send(Timeout(lowered or self.hello.timeout))

    def _forget_proposal(self) -> None:
        self.queued = False
        self.plan = None
        self.message = None

    def _shake_hands(self, frame: Frame) -> None:
        token = self._context.token
        match frame:
            case Hello() if self._challenge is None:
                _check(frame)
                self.hello = frame
                self.other = f"the {frame.role}"
                self._challenge = new_nonce()
                self.send(Challenge(self._challenge))
            case Proof(mac) if self._challenge is not None:
                expected = prove(token, self.hello.role, self.hello, self._challenge)
                if expected and not mac:
                    raise ProtocolError("has no token: give it --token-file, or set SHIFTMATCH_TOKEN")
                if expected and not hmac.compare_digest(mac or b"", expected):
                    raise ProtocolError("has the wrong token")
                if mac and not expected:
                    raise ProtocolError("has a token, and the emulator has none: give it to both, or neither")
                needed = () if self._context.setup.announced else (capabilities.LEARNING,)
                if refusal := self.refusal(needed):
                    self.abort(refusal, AbortCode.REFUSED)
                    return
                self.admit()
                self.send(Proof(prove(token, EMULATOR, self.hello, self._challenge)))
                self.send(self._context.announcement)
                self.take_part(None, self.timeout)
                self._registry.joined(self)
            case _:
                raise frame.unexpected()

    def _prepare(self, frame: Frame) -> None:
        match frame:
            case Probe() if self.hello.role == TRANSMITTER:
                self._probing = True
                self.host.later(self._context.setup.delay, self._echo)
            case Proposal() | Sparse() | Message() if self.hello.role == TRANSMITTER:
                self.message = _message_in(frame)
                try:
                    self.plan = plan_of(frame, self._context.announced)
                    self._context.memory.check(self.plan)
                except ValueError as error:
                    self.decline(str(error))
                else:
                    self._queue()
            case Ready() if self.hello.role == RECEIVER:
                self._queue()
            case _:
                raise frame.unexpected()

    def _queue(self) -> None:
        self.queued = True
        self._registry.queued(self)

    def _echo(self) -> None:
        self._probing = False
        self.send(Probe())

    def _schedule_ping(self, at_most: float = float("inf")) -> None:
        if self._pinger:
            self._pinger.cancel()
        if self.open:
            self._pinger = self.look_again(self.shortest_timeout, at_most, self._ping)

    def _ping(self) -> None:
        """Send a keep-alive. Time the end out if it is silent, or answers pings but stalls a transfer."""
        now = self.host.now()
        since = now if self._awaited_since is None else max(self._awaited_since, self._moved)
        if self.session:
            since = min(since, self.heard)
        left = max(since, self.woke) + self.shortest_timeout - now
        if left <= 0.001:
            reason = f"timed out: {self.other} did not answer for {self.shortest_timeout:g} s"
            self.abort(reason, AbortCode.TIMEOUT)
            return
        self._unanswered.append(0)
        self.send(Ping())
        self._schedule_ping(left)


def _message_in(proposal: Proposal | Sparse | Message) -> bytes | None:
    if not isinstance(proposal, Message):
        return None
    if proposal.content is None or len(proposal.content) != proposal.payload_bytes:
        raise ProtocolError("proposed a message without content of the stated length")
    return proposal.content


def _check(hello: Hello) -> None:
    if hello.role not in (TRANSMITTER, RECEIVER):
        raise ProtocolError("is neither a transmitter nor a receiver")
    if not 0 < len(hello.link.encode()) <= MAX_LINK_NAME:
        raise ProtocolError(f"gave a link name that does not have 1 to {MAX_LINK_NAME} bytes")
    if len(hello.nonce) != NONCE_BYTES or hello.timeout < MIN_TIMEOUT:
        raise ProtocolError("sent a hello frame with a bad nonce or timeout")
