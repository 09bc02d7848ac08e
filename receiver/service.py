"""The receiver's side of the protocol.

ready -> (proposal) -> accept -> (outputs), check, (outputs), check, ... -> (check) -> receipt
"""

import os
from collections.abc import Callable
from dataclasses import dataclass, field

from common.coding.seam import Headway, Mirror, Plan
from common.link.end import End
from common.link.events import Closed, Declined, Event, Outcome, Progress
from common.link.frames import (
    Accept,
    Check,
    Decline,
    Frame,
    Outputs,
    Proposal,
    ProtocolError,
    Ready,
    Receipt,
    Sparse,
)
from common.link.handshake import RECEIVER, Credentials
from common.link.host import Host, Wire, Worker
from common.link.peer import fit_to_send
from common.link.proposals import plan_of
from common.text import cause
from receiver.inbox import Arrival, Draft, Inbox, Unwelcome


@dataclass
class Reception:
    """One transfer. Only the worker's jobs touch the mirror."""

    plan: Plan
    draft: Draft
    worker: Worker
    began: float
    mirror: Mirror | None = None
    state: Check | None = None
    headway: Headway = field(default_factory=Headway)
    storing: bool = False

    def decode(self, outputs: bytes) -> tuple[Check, Headway]:
        assert self.mirror
        self.mirror.absorb(outputs)
        return Check(**vars(self.mirror.state())), self.mirror.headway()

    def close(self) -> None:
        self.draft.close()
        if self.mirror:
            self.mirror.close()


class Receiver(End):
    role = RECEIVER

    def __init__(
        self, host: Host, wire: Wire, report: Callable[[Event], None], credentials: Credentials
    ) -> None:
        self._inbox: Inbox | None = None
        self._reception: Reception | None = None
        super().__init__(host, wire, report, credentials)

    def expect(self, inbox: Inbox) -> None:
        """Take one transfer."""
        self._inbox = inbox
        self.send(Ready())

    def stop(self, how: str = "was stopped") -> None:
        super().stop(how)
        self._clear()

    def take(self, frame: Frame) -> None:
        reception = self._reception
        match frame:
            case Proposal() | Sparse() if self._inbox:
                inbox, self._inbox = self._inbox, None
                self._consider(frame, inbox)
            case Outputs(y) if reception and not reception.storing:
                if len(reception.worker) >= reception.plan.batches:
                    raise ProtocolError("sent outputs faster than they were answered")
                reception.worker.submit(
                    lambda: reception.decode(y), lambda result: self._decoded(reception, *result)
                )
            case Check() if reception and not reception.worker:
                self._store(reception, frame)
            case _:
                raise frame.unexpected()

    def closed(self, reason: str, final: bool) -> None:
        # A file that has crossed whole is stored even so, and that is the outcome.
        if not (self._reception and self._reception.storing):
            self._end(Closed(reason, final or self._reception is not None))

    def _consider(self, proposal: Proposal | Sparse, inbox: Inbox) -> None:
        try:
            plan = plan_of(proposal, self.told)
            draft = inbox.expect(plan.payload_bytes)
        except (ValueError, Unwelcome, OSError, MemoryError) as error:
            self._decline(error)
            return
        reception = self._reception = Reception(plan, draft, Worker(self.host, self._failed), self.host.now())
        try:
            reception.mirror = plan.mirror(draft)
        except MemoryError as error:
            self._decline(error)
        else:
            self.send(Accept())

    def _decoded(self, reception: Reception, state: Check, headway: Headway) -> None:
        reception.state, reception.headway = state, headway
        self.send(state)
        payload_bytes = reception.plan.payload_bytes
        self.report(Progress(headway.bits / (8 * payload_bytes), payload_bytes))

    def _store(self, reception: Reception, last: Check) -> None:
        if not last.done or last != reception.state:
            self.abort("the mirrors disagree: the receiver's state digest is not the emulator's")
            return
        reception.storing = True
        reception.worker.submit(
            reception.draft.finish, lambda arrival: self._stored(reception, arrival, last)
        )

    def _stored(self, reception: Reception, arrival: Arrival, last: Check) -> None:
        self.send(Receipt(arrival.verified, arrival.stored_as, arrival.size, last.digest))
        stored_as = None if arrival.stored_as is None else os.fsdecode(arrival.stored_as)
        self._end(
            self.result(
                reception.plan,
                reception.headway,
                reception.began,
                last.digest,
                name=stored_as or "",
                size=arrival.size,
                sha256=arrival.sha256,
                verified=arrival.verified,
                stored_as=stored_as,
            )
        )

    def _failed(self, error: BaseException) -> None:
        if self._reception and self._reception.storing:
            self._decline(error)
        elif isinstance(error, ValueError):
            self.abort(f"the emulator sent bad outputs: {error}")
        else:
            self.abort(_explain(error))

    def _decline(self, error: BaseException) -> None:
        self.send(Decline(fit_to_send(_explain(error))))
        self._end(Declined(_explain(error)))

    def _clear(self) -> None:
        if reception := self._reception:
            self._reception = None
            reception.draft.abandon()
            reception.worker.stop(reception.close)

    def _end(self, outcome: Outcome) -> None:
        self._clear()
        self.report(outcome)


def _explain(error: BaseException) -> str:
    if isinstance(error, OSError):
        return f"the receiver cannot write the file: {cause(error)}"
    return f"the receiver ran {cause(error)}" if isinstance(error, MemoryError) else cause(error)
