"""The emulator's side of a connection shakes hands, pings, and passes frames on to a session."""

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
    Outputs,
    Ping,
    Probe,
    Proof,
    Proposal,
    ProtocolError,
    Ready,
    Replan,
    Sparse,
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
    """A connection tells the registry what becomes of it."""

    def joined(self, end: "EndConnection") -> None: ...
    def queued(self, end: "EndConnection") -> None: ...
    def left(self, end: "EndConnection", why: Abort) -> None: ...
    def refused(self, address: str, reason: str, **where: str) -> None: ...


class Session(Protocol):
    """A negotiation, and then a transfer, takes the frames of two ends that have been paired."""

    def from_transmitter(self, frame: Frame) -> None: ...
    def from_receiver(self, frame: Frame) -> None: ...
    def fail(self, reason: str, code: str) -> None: ...


class EndConnection(Peer):
    role = EMULATOR
    hello: Hello

    def __init__(self, context: Context, registry: Registry, wire: Wire, address: str) -> None:
        super().__init__(context.host, wire, context.timeout, "the peer")
        self.address, self._context, self._registry = address, context, registry
        self.plan: Plan | None = None
        """A transmitter in the queue has proposed this plan."""
        self.queued = self._probing = False
        self.session: Session | None = None
        self.awaited_since: float | None = None
        """The session has been waiting for this end since then, if it is."""
        self.shortest_timeout = context.timeout
        self._challenge: bytes | None = None
        self._pinger: Timer | None = None
        self._unanswered: deque[int] = deque()
        """Each ping that is out has an entry: the bytes of the long frame just before it, or 0."""
        self._reading, self._moved = 0, self.heard
        """The end has read so much of a long frame, and it last made way with one, or computed, then."""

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

    def send_outputs(self, outputs: bytes, alone: bool = False) -> None:
        """A ping follows a long frame, to tell when it has been read. One that is `alone` needs none."""
        self.send(Outputs(outputs))
        if len(outputs) >= LONG_FRAME and not alone:
            self._unanswered.append(len(outputs))
            self.send(Ping())

    @property
    def unread(self) -> int:
        """About this many bytes of outputs are still on their way to the end."""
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
        """Turn a transmitter's proposal down."""
        self.queued, self.plan = False, None
        self._registry.refused(self.address, reason, link=self.hello.link)
        self.send(Decline(f"the emulator declined: {reason}"))

    def replan(self, coding_version: int) -> None:
        """Ask a transmitter for another proposal."""
        self.queued, self.plan = False, None
        self.send(Replan(coding_version))

    def take_part(self, session: Session | None, timeout: float) -> None:
        """Join a session, in which the shortest timeout of the three holds; or leave one."""
        self.session, self.queued, self.plan, self.awaited_since = session, False, None, None
        self.shortest_timeout = min(timeout, self.timeout, self.hello.timeout)
        self._schedule_ping()

    def _shake_hands(self, frame: Frame) -> None:
        token = self._context.token
        match frame:
            case Hello() if self._challenge is None:
                _check(frame)
                self.hello, self.other, self._challenge = frame, f"the {frame.role}", new_nonce()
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
            case Proposal() | Sparse() if self.hello.role == TRANSMITTER:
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
        """Keep the end from timing out; and time it out, if it answers pings but holds a transfer up."""
        now = self.host.now()
        since = now if self.awaited_since is None else max(self.awaited_since, self._moved)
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


def _check(hello: Hello) -> None:
    if hello.role not in (TRANSMITTER, RECEIVER):
        raise ProtocolError("is neither a transmitter nor a receiver")
    if not 0 < len(hello.link.encode()) <= MAX_LINK_NAME:
        raise ProtocolError(f"gave a link name that does not have 1 to {MAX_LINK_NAME} bytes")
    if len(hello.nonce) != NONCE_BYTES or hello.timeout < MIN_TIMEOUT:
        raise ProtocolError("sent a hello frame with a bad nonce or timeout")
