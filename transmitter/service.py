"""This is the transmitter's side of the protocol.

probe, a few times -> propose -> (accept) -> symbols, outputs, symbols, ... -> check -> (receipt)

Before the accept there may be offers: (offer) -> refuse, or propose a plan for the remainder.
"""

import math
import os
from collections.abc import Callable
from enum import Enum, auto

from common.coding.choices import FAST_LINK, Choices
from common.coding.planner import make_plan
from common.coding.ranges import Ranges, Remainder
from common.coding.seam import Plan, Sender
from common.link import capabilities
from common.link.end import End
from common.link.events import Closed, Declined, Event, Notice, Outcome, Slow, Unusable
from common.link.frames import (
    DISAGREE,
    MAX_OFFERS,
    Abort,
    AbortCode,
    Accept,
    Check,
    Decline,
    Frame,
    Offer,
    Outputs,
    Probe,
    ProtocolError,
    Receipt,
    Refuse,
    Settled,
    Symbols,
)
from common.link.handshake import EMULATOR, TRANSMITTER, Credentials
from common.link.host import Host, Wire, Worker
from common.link.proposals import proposal_of, ranges_of
from common.scheme.errors import CodingError
from common.text import cause
from transmitter.source import Source, SourceError

_MAX_PROBES, _PROBING_TIME = 12, 0.2
_PROGRESS_INTERVAL = 0.2
_SLOW, _TIME_TO_TELL = 30.0, 2.0  # seconds: a long transfer, and how much of it shows its pace


class Stage(Enum):
    IDLE = auto()
    PROBING = auto()
    PROPOSED = auto()
    HASHING = auto()
    SENDING = auto()
    SENT = auto()


class Transmitter(End):
    role = TRANSMITTER
    _source: Source
    _choices: Choices
    _plan: Plan
    _sender: Sender

    def __init__(
        self, host: Host, wire: Wire, report: Callable[[Event], None], credentials: Credentials
    ) -> None:
        self._stage = Stage.IDLE
        self._probes: list[float] = []
        self._began = self._shown = -math.inf
        self._in_flight = 0
        self._warned = False
        self._digest = ""
        self._kept, self._offers_left = Ranges(), 0
        super().__init__(host, wire, report, credentials)
        self._hasher = Worker(self.host, self._cannot_hash)

    def offer(self, source: Source, choices: Choices) -> None:
        """Send a sealed source, once there is a receiver for it."""
        self._source, self._choices, self._stage, self._probes = source, choices, Stage.PROBING, []
        self._kept, self._offers_left = Ranges(), MAX_OFFERS
        self._probe()

    def take(self, frame: Frame) -> None:
        try:
            match self._stage, frame:
                case Stage.SENDING, Outputs(y):
                    self._feed_back(y)
                case Stage.SENDING | Stage.SENT, Settled(bits) if 0 <= bits <= 8 * self._plan.payload_bytes:
                    self.show_progress(self._plan, bits)
                case Stage.PROBING, Probe():
                    self._probed()
                case Stage.PROPOSED, Offer() as offer if self._offers_left:
                    self._weigh(offer)
                case Stage.PROPOSED, Accept():
                    self._start()
                case Stage.PROPOSED | Stage.SENT, Decline(reason):
                    self._end(Declined(reason))
                case Stage.SENT, Receipt() as receipt:
                    self._finish(receipt)
                case _:
                    raise frame.unexpected()
        except (CodingError, SourceError) as error:
            self.abort(str(error), AbortCode.FAILURE)

    def closed(self, why: Abort) -> None:
        self._hasher.stop()
        self._end(Closed(why.reason, why.final or self._stage in (Stage.SENDING, Stage.SENT)))

    def _probe(self) -> None:
        self._began = self.host.now()
        self.send(Probe())

    def _probed(self) -> None:
        self._probes.append(self.host.now() - self._began)
        fastest, count = min(self._probes), len(self._probes)
        if fastest >= FAST_LINK and count < _MAX_PROBES and (count < 2 or count * fastest < _PROBING_TIME):
            self._probe()
            return
        try:
            plan = self._plan_for(self._source.payload_bytes)
        except ValueError as error:
            self._end(Unusable(str(error)))
            return
        if refusal := capabilities.refusal(EMULATOR, self.emulators_capabilities, plan.capabilities):
            self._end(Declined(refusal))
        else:
            self._propose(plan)

    def _plan_for(self, payload_bytes: int) -> Plan:
        return make_plan(
            self._choices, self.announced, self.announced_capacity or 0, payload_bytes, min(self._probes)
        )

    def _propose(self, plan: Plan) -> None:
        self._stage, self._plan = Stage.PROPOSED, plan
        self.send(proposal_of(plan))

    def _weigh(self, offer: Offer) -> None:
        """The answer is all that the receiver learns of the file, and there are only a few."""
        ranges, source = ranges_of(offer, self._source.payload_bytes), self._source
        self._stage, self._offers_left = Stage.HASHING, self._offers_left - 1
        self._hasher.submit(
            lambda: ranges.sha256(source.read), lambda ours: self._answer(ranges, ours == offer.sha256)
        )

    def _answer(self, offered: Ranges, right: bool) -> None:
        if right:
            self._kept, self._offers_left = offered, 0
            self._propose(self._plan.remainder(self._source.payload_bytes - offered.total, self._plan_for))
        else:
            self._stage = Stage.PROPOSED
            self.send(Refuse())

    def _cannot_hash(self, error: BaseException) -> None:
        if isinstance(error, MemoryError):
            self.out_of_memory(error)
        else:
            self.abort(cause(error), AbortCode.FAILURE)

    def _start(self) -> None:
        self._stage, self._in_flight, self._began = Stage.SENDING, 0, self.host.now()
        self._source.check_unchanged()
        if warning := self._plan.warning:
            self.report(Notice(f"warning: {warning}"))
        self.begin(self._plan, self._kept)
        self.show_progress(self._plan, 0)
        self._sender = self._plan.sender(Remainder(self._source, self._source.payload_bytes, self._kept))
        self._send_symbols()

    def _send_symbols(self) -> None:
        while self._in_flight < self._plan.flow.window and (symbols := self._sender.send()):
            self._in_flight += 1
            self.send(Symbols(symbols))
        if self._sender.works_ahead:
            self.host.later(0, self._work_ahead)  # once the symbols have left
        if self.host.now() >= self._shown + _PROGRESS_INTERVAL:
            self._judge_progress()

    def _work_ahead(self) -> None:
        if self._stage is Stage.SENDING:
            try:
                self._sender.work_ahead()
            except CodingError as error:
                self.abort(str(error), AbortCode.FAILURE)

    def _judge_progress(self) -> None:
        self._shown, progress = self.host.now(), self._sender.progress()
        fraction, seconds = progress.bits / (8 * self._plan.payload_bytes), self._shown - self._began
        if not capabilities.has(self.emulators_capabilities, capabilities.PROGRESS):
            self.show_progress(self._plan, progress.bits)
        quicker = self._plan.quicker
        if quicker and fraction and seconds > max(_TIME_TO_TELL, _SLOW * fraction) and not self._warned:
            self._warned = True
            self.report(Slow(seconds / fraction, quicker))

    def _feed_back(self, outputs: bytes) -> None:
        sender = self._sender
        try:
            sender.feedback(outputs)
        except CodingError:
            raise
        except ValueError as error:
            raise ProtocolError(f"sent bad feedback: {error}") from None
        self._in_flight -= 1
        if sender.check_due:
            self._source.check_unchanged()
            state = sender.state()
            self._digest = state.digest
            self.send(Check(**vars(state)))
        if sender.done:
            self._stage = Stage.SENT
        else:
            self._send_symbols()

    def _finish(self, receipt: Receipt) -> None:
        if receipt.digest != self._digest:
            reason = f"{DISAGREE}: the receiver's state digest is not the transmitter's"
            self.abort(reason, AbortCode.DISAGREEMENT)
            return
        source = self._source
        self._end(
            self.result(
                self._plan,
                self._sender.progress(),
                self._began,
                self._digest,
                name=source.name,
                size=source.size,
                sha256=source.sha256,
                verified=receipt.verified,
                stored_as=None if receipt.name is None else os.fsdecode(receipt.name),
            )
        )

    def _end(self, outcome: Outcome) -> None:
        self._stage = Stage.IDLE
        if sender := vars(self).pop("_sender", None):
            sender.close()
        self.report(outcome)
