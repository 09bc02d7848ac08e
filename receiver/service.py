"""The receiver's side of the protocol. Frames in brackets are received, and the others sent.

ready -> (proposal) -> accept -> (outputs), check, (outputs), check, ... -> (check) -> receipt

If it is invited to, it makes offers before it accepts: offer -> (refuse, or a proposal for the remainder).
A single message has no offers, and ends with decoded in place of the receipt.
"""

import os
import threading
from collections.abc import Callable
from enum import Enum, auto
from functools import partial

from common.coding.interfaces import Plan, Progress
from common.coding.payload import MAX_TRAILER
from common.coding.ranges import Ranges
from common.link import capabilities
from common.link.end import End
from common.link.events import Closed, Declined, Event, Notice, Outcome
from common.link.frames import (
    DISAGREE,
    Abort,
    AbortCode,
    Accept,
    Check,
    Decline,
    Frame,
    Invite,
    Message,
    Offer,
    Outputs,
    Proposal,
    ProtocolError,
    Ready,
    Receipt,
    Refuse,
    Sparse,
    Waiting,
)
from common.link.handshake import RECEIVER, Credentials
from common.link.host import Host, Wire, Worker
from common.link.peer import fit_to_send
from common.link.proposals import plan_of
from common.text import cause, size
from receiver import kept
from receiver.draft import Draft
from receiver.inbox import Arrival, Inbox, Unwelcome
from receiver.kept import Part
from receiver.reception import MessageReception, Reception

_SLOW_READER = 1.0  # seconds


class Stage(Enum):
    """The stages of the receiver's state machine."""

    IDLE = auto()
    READY = auto()
    PREPARING = auto()
    HASHING = auto()
    OFFERED = auto()
    DECODING = auto()
    STORING = auto()
    CHECKPOINTING = auto()


class Receiver(End):
    """The end that decodes: one transfer at a time, each begun by `expect`."""

    role = RECEIVER
    _inbox: Inbox
    _proposed: Plan
    """The plan for the whole payload, before any resuming."""
    _closed: Closed

    def __init__(
        self, host: Host, wire: Wire, report: Callable[[Event], None], credentials: Credentials
    ) -> None:
        self._stage = Stage.IDLE
        self._invited = False
        self._left = threading.Event()
        self._offers: list[Part] = []
        self._refused: list[Part] = []
        self._reception: Reception | None = None
        self._message: MessageReception | None = None
        """The decoder of a single message, which takes the place of `_reception`."""
        self._unclaimed: Draft | None = None
        """A draft that the worker has opened, and that no reception owns yet."""
        self._state: Check | None = None
        self._progress = Progress()
        super().__init__(host, wire, report, credentials)
        self.worker = Worker(self.host, self._failed)

    def expect(self, inbox: Inbox) -> None:
        """Take one transfer."""
        self._inbox = inbox
        self.worker = Worker(self.host, self._failed)
        self._stage = Stage.READY
        self._invited = False
        self._state = None
        self._refused = []
        self.send(Ready())

    @property
    def busy(self) -> bool:
        return self._reception is not None or bool(self.worker)

    def stop(self, how: str = "was stopped") -> None:
        if self._reception:
            self._reception.draft.interrupted.set()
        super().stop(how)

    def take(self, frame: Frame) -> None:
        reception = self._reception or self._message
        match self._stage, frame:
            case Stage.DECODING, Outputs(y) if reception:
                if len(self.worker) >= reception.plan.flow.batches:
                    raise ProtocolError("sent outputs faster than they were answered")
                self.worker.submit(
                    partial(reception.decode, y, self.host.now()),
                    lambda result: self._decoded(reception, *result),
                )
            case Stage.DECODING, Check() as last if reception and not self.worker:
                self._conclude(reception, last)
            case Stage.READY, Invite():
                self._invited = self._inbox.resume
            case Stage.READY, (Proposal() | Sparse()) as proposal:
                self._consider(proposal)
            case Stage.READY, Message() as message:
                self._accept_message(message)
            case Stage.OFFERED, Refuse():
                self._refused.append(self._offers.pop(0))
                self._offer_next()
            case Stage.OFFERED, (Proposal() | Sparse()) as proposal:
                self._resume(proposal, self._offers[0])
            case _:
                raise frame.unexpected()

    def closed(self, why: Abort) -> None:
        self._left.set()
        reception = self._reception
        ending = Closed(why.reason, why.final or bool(reception or self._message))
        if self._stage is Stage.STORING:
            return  # a file that has crossed whole is stored even so, and that is the outcome
        if reception and why.cause() == AbortCode.DISAGREEMENT:
            self._end(ending, keep=reception.resumed)
        elif reception and reception.draft.resumable:
            self._stage = Stage.CHECKPOINTING
            self._closed = ending
            self.worker.submit(reception.checkpoint, lambda _: self._end(ending))  # after the pending batches
        else:
            self._end(ending)

    # ---- Before the transfer

    def _consider(self, proposal: Proposal | Sparse) -> None:
        try:
            plan = self._proposed = plan_of(proposal, self.announcement.channel)
            self._inbox.check_size(plan.payload_bytes - MAX_TRAILER)
        except (ValueError, Unwelcome, MemoryError) as error:
            self._decline(error)
        else:
            self._stage = Stage.PREPARING
            self.worker.submit(self._inbox.prepare, self._prepared)

    def _prepared(self, parts: list[Part]) -> None:
        self._offers = kept.offers(parts, self._proposed.payload_bytes) if self._invited else []
        self._offer_next()

    def _offer_next(self) -> None:
        if self._offers:
            self._stage = Stage.HASHING
            self.worker.submit(partial(self._offers[0].sha256, self._left), self._hashed)
        else:
            self._accept(self._proposed, None)

    def _hashed(self, sha256: bytes | None) -> None:
        if sha256:
            self._stage = Stage.OFFERED
            self.send(Offer(self._offers[0].ranges.pack(), sha256))
        else:
            del self._offers[0]
            self._offer_next()

    def _resume(self, proposal: Proposal | Sparse, part: Part) -> None:
        if proposal.payload_bytes + part.ranges.total != self._proposed.payload_bytes:
            raise ProtocolError("proposed something other than the remainder")
        try:
            plan = plan_of(proposal, self.announcement.channel)
        except ValueError as error:
            self._decline(error)
        else:
            self._accept(plan, part)

    def _accept(self, plan: Plan, part: Part | None) -> None:
        def open_draft() -> Draft:
            self._unclaimed = self._inbox.expect(self._proposed.payload_bytes, self._invited, part)
            return self._unclaimed

        self._stage = Stage.PREPARING
        self.worker.submit(open_draft, partial(self._opened, plan, part.ranges if part else Ranges()))

    def _opened(self, plan: Plan, resumed: Ranges, draft: Draft) -> None:
        self._reception = Reception(self._inbox, plan, draft, resumed, self.host.now())
        self._stage = Stage.DECODING
        self._unclaimed = None
        self.send(Accept())
        self.begin(plan, resumed)

    def _accept_message(self, proposal: Message) -> None:
        try:
            plan = plan_of(proposal, self.announcement.channel)
            self._message = MessageReception(plan, self.host.now())
        except (ValueError, MemoryError) as error:
            self._decline(error)
        else:
            self._stage = Stage.DECODING
            self.send(Accept())
            self.begin(plan, Ranges())

    # ---- During it

    def _decoded(self, reception: Reception | MessageReception, state: Check, progress: Progress) -> None:
        self._state = state
        self._progress = progress
        self.send(state)
        self.show_progress(reception.plan, progress.bits)

    def _conclude(self, reception: Reception | MessageReception, last: Check) -> None:
        if not last.done or last != self._state:
            self.abort(
                f"{DISAGREE}: the receiver's state digest is not the emulator's", AbortCode.DISAGREEMENT
            )
        elif isinstance(reception, Reception):
            self._store(reception, last)
        else:
            decoded = reception.finish()
            self.send(decoded)
            self._end(self.message_result(reception.plan, self._progress, reception.began, decoded, None))

    def _store(self, reception: Reception, last: Check) -> None:
        self._stage = Stage.STORING
        self.worker.submit(
            partial(reception.finish, self._refused), lambda arrival: self._stored(reception, arrival, last)
        )
        if self._inbox.waits_for_a_reader and self.announcement.can(capabilities.SLOW_READER):
            self.host.later(min(_SLOW_READER, self.timeout / 4), partial(self._ask_for_patience, reception))

    def _ask_for_patience(self, reception: Reception) -> None:
        if self._reception is reception:
            self.send(Waiting("for the receiver's standard output to be read"))

    def _stored(self, reception: Reception, arrival: Arrival, last: Check) -> None:
        stored_as = None if arrival.stored_as is None else os.fsdecode(arrival.stored_as)
        result = self.result(
            reception.plan,
            self._progress,
            reception.began,
            last.digest,
            name=stored_as or "",
            size=arrival.size,
            sha256=arrival.sha256,
            verified=arrival.verified,
            stored_as=stored_as,
        )
        self.send(Receipt(arrival.verified, arrival.stored_as, arrival.size, last.digest))
        self._end(result, keep=Ranges())

    # ---- The end

    def _failed(self, error: BaseException) -> None:
        """Handle a failed job. The mirror is then unusable, but the last checkpoint is still valid."""
        keep = None if isinstance(error, ValueError | MemoryError | InterruptedError) else Ranges()
        if self._stage is Stage.CHECKPOINTING:
            self._end(self._closed, keep)
        elif self._stage in (Stage.PREPARING, Stage.STORING):
            self._decline(error, keep)
        else:
            self._clear(keep)
            if isinstance(error, ValueError):
                self.abort(f"the emulator sent bad outputs: {error}", AbortCode.PROTOCOL)
            else:
                self.abort(_explain(error), AbortCode.FAILURE)

    def _decline(self, error: BaseException, keep: Ranges | None = None) -> None:
        self.send(Decline(fit_to_send(_explain(error))))
        self._end(Declined(_explain(error)), keep)

    def _clear(self, keep: Ranges | None) -> None:
        """Release the current transfer. If `keep` is given, those ranges replace the last checkpoint."""
        stage, self._stage = self._stage, Stage.IDLE
        if message := self._message:
            self._message = None
            self.worker.stop(message.close)
        elif reception := self._reception:
            self._reception = None
            self.worker.stop(partial(reception.close, keep))
            if left := (reception.draft.kept if keep is None else keep).total:
                whole = size(reception.draft.payload_bytes)
                self.report(Notice(f"kept {size(left)} of {whole}, for the next attempt to resume from"))
        elif stage is not Stage.IDLE:
            self.worker.stop(self._close_unclaimed)

    def _close_unclaimed(self) -> None:
        if draft := self._unclaimed:
            self._unclaimed = None
            draft.close()

    def _end(self, outcome: Outcome, keep: Ranges | None = None) -> None:
        self._clear(keep)
        self.report(outcome)


def _explain(error: BaseException) -> str:
    if isinstance(error, OSError):
        return f"the receiver cannot write the file: {cause(error)}"
    return f"the receiver ran {cause(error)}" if isinstance(error, MemoryError) else cause(error)
