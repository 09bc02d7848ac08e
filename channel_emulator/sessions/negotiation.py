"""The steps before a transfer: it waits its turn for memory, and the ends agree on a plan.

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
from channel_emulator.watch.reporter import report_failure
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
    """The stages of a negotiation."""

    WAITING = auto()
    PROPOSED = auto()
    OFFERED = auto()
    OVER = auto()


class Negotiation:
    """The first session of two paired ends. Once the receiver accepts, a `Transfer` replaces it."""

    def __init__(
        self,
        context: Context,
        number: int,
        plan: Plan,
        ends: tuple[EndConnection, EndConnection],
        over: Callable[[], None],
    ) -> None:
        self._context = context
        self._number = number
        self._plan = plan
        self._transmitter, self._receiver = self._ends = ends
        self._over = over
        self._link = self._transmitter.hello.link
        self._message = self._transmitter.message
        self._claim = Claim(context.memory, plan)
        self._stage = Stage.WAITING
        resumable = not plan.is_message and all(end.can(capabilities.RESUME) for end in ends)
        self._offers_left = MAX_OFFERS if resumable else 0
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
                self._plan = self._remainder(proposal)
                self._kept = self._offered
                self._offers_left = 0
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
        """Send a frame and await the answer, with extra time for the bytes that the end may have to hash."""
        self._stage = stage
        for each in self._ends:
            each.expect_nothing()
        end.expect_answer(extra_seconds=reading / SLOWEST_DISK)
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
        terms = Terms(self._number, self._link, self._plan, self._kept, self._claim, self._message)
        try:
            transfer = Transfer(self._context, terms, self._ends, self._over)
        except MemoryError as error:
            self.fail(*explain(error))
            return
        self._stage = Stage.OVER
        self._transmitter.session = self._receiver.session = transfer
        transfer.start()

    def _close(self, failure: str | None, last_word: Frame | None) -> None:
        context = self._context
        self._stage = Stage.OVER
        self._claim.release()
        if failure is not None:
            with contextlib.suppress(MemoryError):  # the ends must get the reason, even if the log cannot
                report_failure(context.log, context.overview, self._number, self._link, self._plan, failure)
        if last_word:
            self._transmitter.send(last_word)
        self._over()
