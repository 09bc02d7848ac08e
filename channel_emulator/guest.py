"""The emulator's side of one connection: the handshake, pings, and passing frames on."""

import hmac
from collections import deque
from typing import Protocol

from channel_emulator.opening import Opening
from channel_emulator.setting import Setting
from channel_emulator.transfer import Transfer
from common.coding.seam import Plan
from common.link import abilities
from common.link.frames import (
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


class Desk(Protocol):
    """Where guests report."""

    def joined(self, guest: "Guest") -> None: ...
    def queued(self, guest: "Guest") -> None: ...
    def left(self, guest: "Guest", reason: str) -> None: ...
    def refused(self, address: str, reason: str, **where: str) -> None: ...


class Guest(Peer):
    role = EMULATOR
    hello: Hello

    def __init__(self, setting: Setting, desk: Desk, wire: Wire, address: str) -> None:
        super().__init__(setting.host, wire, setting.timeout, "the peer")
        self.address = address
        self.plan: Plan | None = None
        """A transmitter's, once it has proposed."""
        self.queued = False
        self.transfer: Opening | Transfer | None = None
        self._setting, self._desk = setting, desk
        self._challenge: bytes | None = None
        self._probing = False
        self.patience = setting.timeout
        self._pinger: Timer | None = None
        self._unanswered: deque[int] = deque()
        """For each ping that is out, the bytes of the long frame just before it, or 0."""
        self._reading, self._moved = 0, self.heard
        """How much of a long frame the end has read, and when one last made way in either direction."""

    def handle(self, frame: Frame) -> None:
        if not self.admitted:
            self._shake_hands(frame)
        elif isinstance(frame, Ping):
            self._pinged(frame.reading)
        elif self.transfer and self is self.transfer.transmitter:
            self.transfer.from_transmitter(frame)
        elif self.transfer:
            self.transfer.from_receiver(frame)
        elif self.queued or self._probing:
            raise frame.unexpected()
        else:
            self._prepare(frame)

    def arriving(self, count: int) -> None:
        self._moved = self.heard

    def send_outputs(self, outputs: bytes) -> None:
        """A ping follows a long frame, so that its answer tells when the frame has been read."""
        self.send(Outputs(outputs))
        if len(outputs) >= LONG_FRAME:
            self._unanswered.append(len(outputs))
            self.send(Ping())

    @property
    def unread(self) -> int:
        """About how many bytes of outputs are still on their way to the end."""
        return max(sum(self._unanswered) - self._reading, 0)

    def _pinged(self, reading: int | None) -> None:
        self._reading = reading or 0
        if reading or (self._unanswered and self._unanswered.popleft()):
            self._moved = self.heard

    def closed(self, reason: str, final: bool) -> None:
        if self._pinger:
            self._pinger.cancel()
        self._desk.left(self, reason)

    def can(self, ability: str) -> bool:
        return abilities.has(self.hello.abilities, ability)

    def decline(self, reason: str) -> None:
        """Turn a transmitter's proposal down."""
        self.queued, self.plan = False, None
        self._desk.refused(self.address, reason, link=self.hello.link)
        self.send(Decline(f"the emulator declined: {reason}"))

    def take_part(self, transfer: Opening | None, timeout: float) -> None:
        """Join a transfer, in which the shortest timeout of the three holds; or leave one."""
        self.transfer, self.queued, self.plan = transfer, False, None
        self.patience = min(timeout, self.timeout, self.hello.timeout)
        self._schedule_ping()

    def _shake_hands(self, frame: Frame) -> None:
        token = self._setting.token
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
                if self._setting.overview.unknown and not self.can(abilities.LEARNING):
                    self.abort(abilities.too_old(self.hello.role, abilities.LEARNING))
                    return
                self.admit()
                self.send(Proof(prove(token, EMULATOR, self.hello, self._challenge)))
                self.send(self._setting.announcement)
                self.take_part(None, self.timeout)
                self._desk.joined(self)
            case _:
                raise frame.unexpected()

    def _prepare(self, frame: Frame) -> None:
        match frame:
            case Probe() if self.hello.role == TRANSMITTER:
                self._probing = True
                self.host.later(self._setting.overview.delay, self._echo)
            case Proposal() | Sparse() if self.hello.role == TRANSMITTER:
                try:
                    self.plan = plan_of(frame, self._setting.told)
                    self._setting.memory.check(self.plan)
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
        self._desk.queued(self)

    def _echo(self) -> None:
        self._probing = False
        self.send(Probe())

    def _schedule_ping(self, at_most: float = float("inf")) -> None:
        if self._pinger:
            self._pinger.cancel()
        if self.open:
            self._pinger = self.look_again(self.patience, at_most, self._ping)

    def _ping(self) -> None:
        """Keep the end from timing out; and time it out, if it answers pings but holds a transfer up."""
        now = self.host.now()
        since = (
            min(self.heard, max(self.transfer.owing.get(self, now), self._moved)) if self.transfer else now
        )
        left = max(since, self.woke) + self.patience - now
        if left <= 0.001:
            self.abort(f"timed out: {self.other} did not answer for {self.patience:g} s")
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
