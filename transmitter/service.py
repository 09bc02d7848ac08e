"""The transmitter's side of the protocol. Frames in brackets are received, and the others sent.

probe, a few times -> propose -> (accept) -> symbols, (outputs), symbols, ... -> check -> (receipt)

Before the accept, an old receiver causes (replan) -> propose. Then there may be offers: (offer) -> refuse,
or propose a plan for the remainder. A single message needs no probes, and ends with (decoded).
"""

import math
import os
from collections.abc import Callable
from enum import Enum, auto
from functools import partial

from common.coding.choices import FAST_LINK, Choices
from common.coding.interfaces import MESSAGE, Alphabets, Plan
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
    Advice,
    Decline,
    Decoded,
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
from common.link.proposals import NO_MODEL, proposal_of, ranges_of
from common.scheme.errors import CodingError, with_advice
from common.text import cause
from transmitter.source import MessageSource, Source, SourceError
from transmitter.transmission import Step, Transmission

_MAX_PROBES = 12
_PROBING_TIME = 0.06  # seconds, as are the next three
_PROGRESS_INTERVAL = 0.2
_SLOW = 30.0  # a transfer that will take longer gets a hint about a quicker option
_TIME_TO_TELL = 2.0  # how much of a transfer it takes to know its pace


class Stage(Enum):
    """The stages of the transmitter's state machine."""

    IDLE = auto()
    PROBING = auto()
    PROPOSED = auto()
    HASHING = auto()
    SENDING = auto()
    SENT = auto()


class Transmitter(End):
    """The end that sends: one source at a time, each begun by `offer`."""

    role = TRANSMITTER
    _source: Source | MessageSource
    _choices: Choices
    _plan: Plan

    def __init__(
        self, host: Host, wire: Wire, report: Callable[[Event], None], credentials: Credentials
    ) -> None:
        self._stage = Stage.IDLE
        self._transmission: Transmission | None = None
        self._probes: list[float] = []
        self._began = self._shown = -math.inf
        self._warned = False
        self._digest = ""
        self._version = 1
        self._kept = Ranges()
        self._offers_left = 0
        super().__init__(host, wire, report, credentials)
        self.worker = Worker(self.host, self._failed)

    def offer(self, source: Source | MessageSource, choices: Choices) -> None:
        """Send a sealed file or a message, once there is a receiver for it."""
        self._source = source
        self._choices = choices
        self._probes = []
        self._kept = Ranges()
        self._offers_left = MAX_OFFERS
        self._version = capabilities.coding_version(self.announcement.capabilities)
        self.worker = Worker(self.host, self._failed)
        if isinstance(source, Source):
            self._stage = Stage.PROBING
            self._probe()
        elif self.announcement.can(MESSAGE) and isinstance(self.announcement.channel, Alphabets):
            self._end(Declined(NO_MODEL))
        elif self._is_supported((MESSAGE,)):
            self._plan_whole()

    def take(self, frame: Frame) -> None:
        transmission = self._transmission
        match self._stage, frame:
            case Stage.SENDING, Outputs(y) if transmission and len(self.worker) <= 2 * self._plan.flow.window:
                self._step(transmission, y)
            case Stage.SENDING | Stage.SENT, Settled(bits) if 0 <= bits <= 8 * self._plan.payload_bytes:
                self.show_progress(self._plan, bits)
            case Stage.PROPOSED | Stage.SENDING | Stage.SENT, Advice(reason):
                self.report(Notice(f"warning: {reason}"))
            case Stage.PROBING, Probe():
                self._probed()
            case Stage.PROPOSED, Replan(version) if 0 < version < self._version and not self._kept:
                self._version = version
                self._plan_whole()
            case Stage.PROPOSED, Offer() as offer if self._offers_left and not self._plan.is_message:
                self._weigh(offer)
            case Stage.PROPOSED, Accept():
                self._start()
            case Stage.PROPOSED | Stage.SENT, Decline(reason):
                self._end(Declined(reason))
            case Stage.SENT, Receipt() as receipt if transmission and isinstance(self._source, Source):
                self._finish(transmission, self._source, receipt)
            case Stage.SENT, Decoded() as decoded if transmission and self._message:
                decoded.check(self._plan.payload_bytes, self._digest)
                self._end(
                    self.message_result(
                        self._plan, transmission.progress, self._began, decoded, self._message
                    )
                )
            case _:
                raise frame.unexpected()

    def closed(self, why: Abort) -> None:
        self._end(Closed(why.reason, why.final or self._stage in (Stage.SENDING, Stage.SENT)))

    @property
    def _message(self) -> bytes | None:
        return self._source.content if isinstance(self._source, MessageSource) else None

    # ---- Before the transfer

    def _probe(self) -> None:
        self._began = self.host.now()
        self.send(Probe())

    def _probed(self) -> None:
        self._probes.append(self.host.now() - self._began)
        fastest = min(self._probes)
        count = len(self._probes)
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
        if self._is_supported(plan.capabilities):
            self._propose(plan)

    def _is_supported(self, needed: tuple[str, ...]) -> bool:
        """Return whether the emulator has these capabilities. If not, end the transfer with the cause."""
        if refusal := capabilities.refusal(EMULATOR, self.announcement.capabilities, needed):
            self._end(Declined(refusal))
        return refusal is None

    def _plan_for(self, payload_bytes: int) -> Plan:
        announced = self.announcement
        round_trip = min(self._probes, default=0)
        return make_plan(
            self._choices,
            announced.channel,
            announced.capacity or 0,
            payload_bytes,
            round_trip,
            self._version,
        )

    def _propose(self, plan: Plan) -> None:
        self._stage = Stage.PROPOSED
        self._plan = plan
        self.send(proposal_of(plan, self._message))

    def _weigh(self, offer: Offer) -> None:
        """Compare an offer's hash with the file's. The receiver learns only yes or no, a few times."""
        source = self._source
        ranges = ranges_of(offer, source.payload_bytes)
        self._stage = Stage.HASHING
        self._offers_left -= 1
        self.worker.submit(
            lambda: ranges.sha256(source.read), lambda ours: self._answer(ranges, ours == offer.sha256)
        )

    def _answer(self, offered: Ranges, right: bool) -> None:
        if right:
            self._kept = offered
            self._offers_left = 0
            self._propose(self._plan.remainder(self._source.payload_bytes - offered.total, self._plan_for))
        else:
            self._stage = Stage.PROPOSED
            self.send(Refuse())

    # ---- During it

    def _start(self) -> None:
        self._stage = Stage.SENDING
        self._began = self.host.now()
        if warning := self._plan.warning:
            self.report(Notice(f"warning: {warning}"))
        self.begin(self._plan, self._kept)
        self.show_progress(self._plan, 0)
        self._transmission = Transmission(self._plan, self._source, self._kept)
        self._step(self._transmission, None)

    def _step(self, transmission: Transmission, outputs: bytes | None) -> None:
        """Encode the next symbols: here if they wait for every feedback, which is quick, else on a thread."""
        measure = self.host.now() >= self._shown + _PROGRESS_INTERVAL
        if self._plan.flow.window > 1:
            self.worker.submit(
                partial(transmission.step, outputs, measure), partial(self._stepped, transmission)
            )
            return
        try:
            step = transmission.step(outputs, measure)
        except (CodingError, SourceError) as error:
            self._failed(error)
        else:
            self._stepped(transmission, step)

    def _stepped(self, transmission: Transmission, step: Step) -> None:
        if step.check:
            self._digest = step.check.digest
            self.send(step.check)
        for symbols in step.frames:
            self.send(Symbols(symbols))
        if step.done:
            self._stage = Stage.SENT
            return
        if step.more:
            self._step(transmission, None)
        elif transmission.sender.works_ahead:
            self.host.later(0, self._work_ahead)  # once the symbols have left
        if step.measured:
            self._judge_progress(transmission.progress.bits)

    def _work_ahead(self) -> None:
        if self._stage is Stage.SENDING and self._transmission and not self.worker:
            try:
                self._transmission.sender.work_ahead()
            except CodingError as error:
                self._failed(error)

    def _judge_progress(self, bits: float) -> None:
        self._shown = self.host.now()
        fraction = bits / (8 * self._plan.payload_bytes)
        seconds = self._shown - self._began
        if not self.announcement.can(capabilities.PROGRESS):
            self.show_progress(self._plan, bits)
        quicker = self._plan.quicker
        if quicker and fraction and seconds > max(_TIME_TO_TELL, _SLOW * fraction) and not self._warned:
            self._warned = True
            self.report(Slow(seconds / fraction, quicker))

    # ---- The end

    def _failed(self, error: BaseException) -> None:
        if isinstance(error, MemoryError):
            self.out_of_memory(error)
        elif isinstance(error, ProtocolError):
            self.abort(f"{self.other} {error}", AbortCode.PROTOCOL)
        else:
            self.abort(with_advice(cause(error)), AbortCode.FAILURE)

    def _finish(self, transmission: Transmission, source: Source, receipt: Receipt) -> None:
        if receipt.digest != self._digest:
            reason = f"{DISAGREE}: the receiver's state digest is not the transmitter's"
            self.abort(reason, AbortCode.DISAGREEMENT)
            return
        self._end(
            self.result(
                self._plan,
                transmission.progress,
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
        if transmission := self._transmission:
            self._transmission = None
            self.worker.stop(transmission.close)
        else:
            self.worker.stop()
        self.report(outcome)
