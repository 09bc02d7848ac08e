"""This is the transmitter's side of the protocol.

probe, a few times -> propose -> (accept) -> symbols, outputs, symbols, ... -> check -> (receipt)

Before the accept, an old receiver brings a (replan) -> propose. Then there may be offers: (offer) -> refuse,
or propose a plan for the remainder.
"""

import math
import os
from collections.abc import Callable
from enum import Enum, auto
from functools import partial

from common.coding.choices import FAST_LINK, Choices
from common.coding.interfaces import Plan
from common.coding.planner import make_plan
from common.coding.ranges import Ranges
from common.link import capabilities
from common.link.end import End
from common.link.events import Closed, Declined, Event, Notice, Outcome, Slow, Unusable
from common.link.frames import (
    DISAGREE,
    MAX_OFFERS,
    Abort,
    AbortCode,
    Accept,
    Decline,
    Frame,
    Offer,
    Outputs,
    Probe,
    ProtocolError,
    Receipt,
    Refuse,
    Replan,
    Settled,
    Symbols,
)
from common.link.handshake import EMULATOR, TRANSMITTER, Credentials
from common.link.host import Host, Wire, Worker
from common.link.proposals import proposal_of, ranges_of
from common.scheme.errors import CodingError, with_advice
from common.text import cause
from transmitter.source import Source, SourceError
from transmitter.transmission import Step, Transmission

_MAX_PROBES, _PROBING_TIME = 12, 0.06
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
    _transmission: Transmission

    def __init__(
        self, host: Host, wire: Wire, report: Callable[[Event], None], credentials: Credentials
    ) -> None:
        self._stage = Stage.IDLE
        self._probes: list[float] = []
        self._began = self._shown = -math.inf
        self._warned = False
        self._digest = ""
        self._kept, self._offers_left = Ranges(), 0
        super().__init__(host, wire, report, credentials)
        self.worker = Worker(self.host, self._failed)

    def offer(self, source: Source, choices: Choices) -> None:
        """Send a sealed source, once there is a receiver for it."""
        self._source, self._choices, self._stage, self._probes = source, choices, Stage.PROBING, []
        self._kept, self._offers_left, self.worker = Ranges(), MAX_OFFERS, Worker(self.host, self._failed)
        self._version = capabilities.coding_version(self.emulators_capabilities)
        self._probe()

    def take(self, frame: Frame) -> None:
        match self._stage, frame:
            case Stage.SENDING, Outputs(y) if len(self.worker) <= 2 * self._plan.flow.window:
                self._step(y)
            case Stage.SENDING | Stage.SENT, Settled(bits) if 0 <= bits <= 8 * self._plan.payload_bytes:
                self.show_progress(self._plan, bits)
            case Stage.PROBING, Probe():
                self._probed()
            case Stage.PROPOSED, Replan(version) if 0 < version < self._version and not self._kept:
                self._version = version
                self._plan_whole()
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

    def closed(self, why: Abort) -> None:
        self._end(Closed(why.reason, why.final or self._stage in (Stage.SENDING, Stage.SENT)))

    def _probe(self) -> None:
        self._began = self.host.now()
        self.send(Probe())

    def _probed(self) -> None:
        self._probes.append(self.host.now() - self._began)
        fastest, count = min(self._probes), len(self._probes)
        if fastest >= FAST_LINK and count < _MAX_PROBES and (count < 2 or count * fastest < _PROBING_TIME):
            self._probe()
        else:
            self._plan_whole()

    def _plan_whole(self) -> None:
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
        capacity, round_trip = self.announced_capacity or 0, min(self._probes)
        return make_plan(self._choices, self.announced, capacity, payload_bytes, round_trip, self._version)

    def _propose(self, plan: Plan) -> None:
        self._stage, self._plan = Stage.PROPOSED, plan
        self.send(proposal_of(plan))

    def _weigh(self, offer: Offer) -> None:
        """The answer is all that the receiver learns of the file, and there are only a few."""
        ranges, source = ranges_of(offer, self._source.payload_bytes), self._source
        self._stage, self._offers_left = Stage.HASHING, self._offers_left - 1
        self.worker.submit(
            lambda: ranges.sha256(source.read), lambda ours: self._answer(ranges, ours == offer.sha256)
        )

    def _answer(self, offered: Ranges, right: bool) -> None:
        if right:
            self._kept, self._offers_left = offered, 0
            self._propose(self._plan.remainder(self._source.payload_bytes - offered.total, self._plan_for))
        else:
            self._stage = Stage.PROPOSED
            self.send(Refuse())

    def _start(self) -> None:
        self._stage, self._began = Stage.SENDING, self.host.now()
        if warning := self._plan.warning:
            self.report(Notice(f"warning: {warning}"))
        self.begin(self._plan, self._kept)
        self.show_progress(self._plan, 0)
        self._transmission = Transmission(self._plan, self._source, self._kept)
        self._step(None)

    def _step(self, outputs: bytes | None) -> None:
        """A sender that waits for every feedback is quick, and a thread would slow it. Others may not be."""
        measure = self.host.now() >= self._shown + _PROGRESS_INTERVAL
        if self._plan.flow.window > 1:
            self.worker.submit(partial(self._transmission.step, outputs, measure), self._stepped)
            return
        try:
            step = self._transmission.step(outputs, measure)
        except (CodingError, SourceError) as error:
            self._failed(error)
        else:
            self._stepped(step)

    def _stepped(self, step: Step) -> None:
        if step.check:
            self._digest = step.check.digest
            self.send(step.check)
        for symbols in step.frames:
            self.send(Symbols(symbols))
        if step.done:
            self._stage = Stage.SENT
            return
        if step.more:
            self._step(None)
        elif self._transmission.sender.works_ahead:
            self.host.later(0, self._work_ahead)  # once the symbols have left
        if step.measured:
            self._judge_progress(self._transmission.progress.bits)

    def _work_ahead(self) -> None:
        if self._stage is Stage.SENDING and not self.worker:
            try:
                self._transmission.sender.work_ahead()
            except CodingError as error:
                self._failed(error)

    def _judge_progress(self, bits: float) -> None:
        self._shown = self.host.now()
        fraction, seconds = bits / (8 * self._plan.payload_bytes), self._shown - self._began
        if not capabilities.has(self.emulators_capabilities, capabilities.PROGRESS):
            self.show_progress(self._plan, bits)
        quicker = self._plan.quicker
        if quicker and fraction and seconds > max(_TIME_TO_TELL, _SLOW * fraction) and not self._warned:
            self._warned = True
            self.report(Slow(seconds / fraction, quicker))

    def _failed(self, error: BaseException) -> None:
        if isinstance(error, MemoryError):
            self.out_of_memory(error)
        elif isinstance(error, ProtocolError):
            self.abort(f"{self.other} {error}", AbortCode.PROTOCOL)
        else:
            self.abort(with_advice(cause(error)), AbortCode.FAILURE)

    def _finish(self, receipt: Receipt) -> None:
        if receipt.digest != self._digest:
            reason = f"{DISAGREE}: the receiver's state digest is not the transmitter's"
            self.abort(reason, AbortCode.DISAGREEMENT)
            return
        source = self._source
        self._end(
            self.result(
                self._plan,
                self._transmission.progress,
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
        if transmission := vars(self).pop("_transmission", None):
            self.worker.stop(transmission.close)
        else:
            self.worker.stop()
        self.report(outcome)
