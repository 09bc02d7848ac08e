"""The transmitter's side of the protocol.

probe, a few times -> propose -> (accept) -> symbols, outputs, symbols, ... -> check -> (receipt)
"""

import math
import os
from collections.abc import Callable
from enum import Enum, auto

from common.coding.plan import Plan, is_checkpoint, state_of
from common.coding.planner import FAST_LINK, Coding, make_plan
from common.link.end import End
from common.link.events import Closed, Declined, Event, Outcome, Progress, Unusable
from common.link.frames import Accept, Decline, Frame, Outputs, Probe, ProtocolError, Receipt, Symbols
from common.link.handshake import TRANSMITTER, Credentials
from common.link.host import Host, Wire
from common.scheme._kernel import SendingLanes
from common.scheme.errors import CodingError
from transmitter.source import Source, SourceError

_MAX_PROBES, _PROBING_TIME = 12, 0.2
_PROGRESS_INTERVAL = 0.2
_MANY_LANES = 16


class State(Enum):
    IDLE = auto()
    PROBING = auto()
    PROPOSED = auto()
    SENDING = auto()
    SENT = auto()


class Transmitter(End):
    role = TRANSMITTER
    _source: Source
    _coding: Coding
    _plan: Plan
    _lanes: SendingLanes

    def __init__(
        self, host: Host, wire: Wire, report: Callable[[Event], None], credentials: Credentials
    ) -> None:
        self._state = State.IDLE
        self._probes: list[float] = []
        self._began = self._shown = -math.inf
        self._rounds = 0
        self._digest = ""
        super().__init__(host, wire, report, credentials)

    def offer(self, source: Source, coding: Coding) -> None:
        """Send a sealed source, once there is a receiver for it."""
        self._source, self._coding, self._state, self._probes = source, coding, State.PROBING, []
        self._probe()

    def take(self, frame: Frame) -> None:
        try:
            match self._state, frame:
                case State.SENDING, Outputs(y):
                    self._feed_back(y)
                case State.PROBING, Probe():
                    self._probed()
                case State.PROPOSED, Accept():
                    self._start()
                case State.PROPOSED | State.SENT, Decline(reason):
                    self._end(Declined(reason))
                case State.SENT, Receipt() as receipt:
                    self._finish(receipt)
                case _:
                    raise frame.unexpected()
        except (CodingError, SourceError) as error:
            self.abort(str(error))
        except MemoryError:
            self.abort("the transmitter ran out of memory")

    def closed(self, reason: str, final: bool) -> None:
        self._end(Closed(reason, final or self._state in (State.SENDING, State.SENT)))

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
            self._plan = make_plan(
                self._coding, self.model, self.capacity, self._source.payload_bytes, fastest
            )
        except ValueError as error:
            self._end(Unusable(str(error)))
            return
        self._state = State.PROPOSED
        self.send(self._plan.proposal)

    def _start(self) -> None:
        self._state, self._rounds, self._began = State.SENDING, 0, self.host.now()
        self._source.check_unchanged()
        self._lanes = SendingLanes(self._plan.code, self._plan.total_bits, self._plan.lanes)
        self._send_round()

    def _message(self, block: int, bits: int) -> int:
        return self._plan.scramble(block, bits, self._source.block(self._plan.span(block)))

    def _send_round(self) -> None:
        self.send(Symbols(self._lanes.send(self._message)))
        if self._plan.lanes >= _MANY_LANES:
            self.host.later(0, self._work_ahead)  # once the symbols have left
        if self.host.now() >= self._shown + _PROGRESS_INTERVAL:
            self._shown, code = self.host.now(), self._plan.code
            expected_uses = max(self._plan.total_bits / code.bits, 1) * code.expected_uses
            self.report(Progress(min(self._lanes.uses / expected_uses, 0.99), self._source.payload_bytes))

    def _work_ahead(self) -> None:
        if self._state is State.SENDING:
            try:
                self._lanes.work_ahead()
            except CodingError as error:
                self.abort(str(error))

    def _feed_back(self, outputs: bytes) -> None:
        try:
            self._lanes.feedback(outputs)
        except CodingError:
            raise
        except ValueError as error:
            raise ProtocolError(f"sent bad feedback: {error}") from None
        self._rounds += 1
        if self._lanes.done or is_checkpoint(self._rounds):
            self._source.check_unchanged()
            check = state_of(self._lanes)
            self._digest = check.digest
            self.send(check)
        if self._lanes.done:
            self._state = State.SENT
        else:
            self._send_round()

    def _finish(self, receipt: Receipt) -> None:
        if receipt.digest != self._digest:
            raise CodingError("the mirrors disagree: the receiver's state digest is not the transmitter's")
        source = self._source
        self._end(
            self.result(
                self._plan,
                self._lanes.uses,
                self._began,
                self._digest,
                name=source.path.name,
                size=source.size,
                sha256=source.sha256,
                verified=receipt.verified,
                stored_as=None if receipt.name is None else os.fsdecode(receipt.name),
            )
        )

    def _end(self, outcome: Outcome) -> None:
        self._state = State.IDLE
        vars(self).pop("_lanes", None)  # free the trees
        self.report(outcome)
