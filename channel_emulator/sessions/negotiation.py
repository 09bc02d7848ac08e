"""Before a transfer starts, it waits its turn for memory, and the ends agree on a plan.

A receiver that has kept part of a file offers it in place of accepting. The transmitter refuses the offer,
or takes it by proposing a plan for the remainder.
"""

import contextlib
from collections.abc import Callable
from enum import Enum, auto

from channel_emulator.sessions.connection import EndConnection
from channel_emulator.sessions.context import Context
from channel_emulator.sessions.memory import Claim
from channel_emulator.sessions.transfer import SLOWEST_DISK, Terms, Transfer, explain
from channel_emulator.watch.reporter import Reporter
from common.coding.interfaces import Plan
from common.coding.ranges import Ranges
from common.link import capabilities
from common.link.frames import (
    MAX_OFFERS,
    Accept,
    Decline,
    Frame,
    Invite,
    Offer,
    Proposal,
    ProtocolError,
    Refuse,
    Sparse,
    Waiting,
)
from common.link.proposals import plan_of, proposal_of, ranges_of
from common.text import size


class Stage(Enum):
    WAITING = auto()
    PROPOSED = auto()
    OFFERED = auto()
    OVER = auto()


class Negotiation:
    """Once the receiver accepts, a `Transfer` takes its place with both ends."""

    def __init__(
        self,
        context: Context,
        number: int,
        plan: Plan,
        ends: tuple[EndConnection, EndConnection],
        over: Callable[[], None],
    ) -> None:
        self._number, self._link, self._plan = number, ends[0].hello.link, plan
        self._transmitter, self._receiver = self._ends = ends
        self._context, self._over = context, over
        self._claim, self._stage = Claim(context.memory, plan), Stage.WAITING
        self._offers_left = MAX_OFFERS if all(end.can(capabilities.RESUME) for end in ends) else 0
        self._offered = self._kept = Ranges()

    def start(self) -> None:
        memory = self._context.memory
        memory.request(self._claim, self._propose)
        if self._stage is Stage.WAITING:
            amounts = f"({size(self._claim.wanted)} of the emulator's --max-memory of {size(memory.limit)})"
            self._context.log.emit(
                "waiting", link=self._link, transfer=self._number, reason=f"for memory {amounts}"
            )
            for end in self._ends:
                end.send(Waiting(f"for memory {amounts}"))

    def from_receiver(self, frame: Frame) -> None:
        match self._stage, frame:
            case Stage.PROPOSED, Accept():
                self._begin()
            case Stage.PROPOSED, Decline(reason):
                self._close(reason, frame)
            case Stage.PROPOSED, Offer() as offer if self._offers_left:
                self._offered = ranges_of(offer, self._plan.payload_bytes)
                self._offers_left -= 1
                self._ask(self._transmitter, Stage.OFFERED, offer, reading=self._offered.total)
            case _:
                raise frame.unexpected()

    def from_transmitter(self, frame: Frame) -> None:
        match self._stage, frame:
            case Stage.OFFERED, Refuse():
                self._ask(self._receiver, Stage.PROPOSED, frame, reading=self._plan.payload_bytes)
            case Stage.OFFERED, (Proposal() | Sparse()) as proposal:
                self._plan, self._kept, self._offers_left = self._remainder(proposal), self._offered, 0
                self._ask(self._receiver, Stage.PROPOSED, proposal_of(self._plan), reading=self._kept.total)
            case _:
                raise frame.unexpected()

    def fail(self, reason: str, code: str) -> None:
        """End both connections. If nothing had been proposed yet, nothing has failed: the ends redial."""
        if self._stage is not Stage.OVER:
            final = self._stage is not Stage.WAITING
            self._close(reason if final else None, None)
            for end in self._ends:
                end.abort(reason, code, final)

    def _propose(self) -> None:
        if self._offers_left:
            self._receiver.send(Invite())
        reading = self._plan.payload_bytes if self._offers_left else 0
        self._ask(self._receiver, Stage.PROPOSED, proposal_of(self._plan), reading)

    def _ask(self, end: EndConnection, stage: Stage, frame: Frame, reading: int) -> None:
        """The end gets further time for the bytes that it may have to hash before it answers."""
        self._stage, self._transmitter.awaited_since, self._receiver.awaited_since = stage, None, None
        end.awaited_since = self._context.host.now() + reading / SLOWEST_DISK
        end.send(frame)

    def _remainder(self, proposal: Proposal | Sparse) -> Plan:
        try:
            plan = plan_of(proposal, self._context.announced)
        except ValueError as error:
            raise ProtocolError(f"proposed a plan that cannot be used: {error}") from None
        whole = plan.payload_bytes + self._offered.total
        if (whole, plan.capabilities) != (self._plan.payload_bytes, self._plan.capabilities):
            raise ProtocolError("proposed something other than the remainder")
        return plan

    def _begin(self) -> None:
        terms = Terms(self._number, self._link, self._plan, self._kept, self._claim)
        try:
            transfer = Transfer(self._context, terms, self._ends, self._over)
        except MemoryError as error:
            self.fail(*explain(error))
            return
        self._stage = Stage.OVER
        self._transmitter.session = self._receiver.session = transfer
        transfer.start()

    def _close(self, failure: str | None, last_word: Frame | None) -> None:
        context, plan, self._stage = self._context, self._plan, Stage.OVER
        self._claim.release()
        if failure is not None:
            with contextlib.suppress(MemoryError):  # the log goes without, but the ends must not
                Reporter(context.host, context.log, context.overview, self._number, self._link, plan).failed(
                    failure
                )
        if last_word:
            self._transmitter.send(last_word)
        self._over()
