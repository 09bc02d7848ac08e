"""The course of a transfer, which every process follows from the outputs alone:

    for each segment of the payload:
        while its stack holds bits:         one leg
            some bursts
            a report, again and again until its check holds

The code keeps that order. It is a generator, which pauses in a ``yield from`` until outputs have come.
"""

import hashlib
from abc import abstractmethod
from typing import TYPE_CHECKING

from common.coding.payload import InMemory
from common.coding.seam import Headway, Side, State, Witness
from common.coding.sparse.adaptive import AdaptiveBursts
from common.coding.sparse.bursts import Bursts
from common.coding.sparse.line import Line, Steps
from common.coding.sparse.report import CARRIED_BITS, Report, report_plan
from common.coding.sparse.soundings import Soundings
from common.scheme.errors import CodingError

if TYPE_CHECKING:
    from common.coding.sparse.plan import SparsePlan

MOST_KEPT = 72 * 2**20
"""Bytes of outputs that one segment may take. The receiver keeps them until the segment's last report."""
DOUBLED = "the bits still to send have doubled"
_TRIES, _TRIES_WHILE_LEARNING = 16, 100  # reports that fail, or legs that gain nothing, in a row


class Course(Side):
    """The transmitter and the mirrors each add their own part of a burst and of a report."""

    _bursts: Bursts

    def __init__(self, plan: "SparsePlan", witness: Witness | None = None) -> None:
        self._plan, self._witness, self._line = plan, witness, Line(plan.packing)
        self._soundings = None if plan.bursts else Soundings(plan.packing, plan.seed)
        self._tries = _TRIES if plan.bursts else _TRIES_WHILE_LEARNING
        if plan.bursts:
            self._bursts = plan.bursts
        self._offset = self._segments = self._segment_bits = self._reports = self._round_trips = 0
        self._bits_known = 0  # in the stack, by the last report
        self._bits_left = 0.0  # a guess at them now, which is only shown
        self._hope = 0.0
        self._trees = hashlib.sha256()
        self._failure: str | None = None
        self._steps = self._walk()

    # ---- The course

    def _walk(self) -> Steps[None]:
        yield from self._sound(8 * self._plan.segment_bytes)
        while self._offset < self._plan.payload_bytes:
            size = self._plan.next_segment(self._offset, self._bursts)
            self._segment_bits = self._bits_left = 8 * size
            yield from self._segment(size)
            self._offset, self._segments, self._segment_bits = self._offset + size, self._segments + 1, 0

    def _segment(self, size: int) -> Steps[None]:
        bits = lowest = 8 * size
        kept = stalls = 0
        while bits > 0:
            self._bits_known = bits
            kept += self._bursts.matrix.nbytes if self._soundings else 0
            for count in self._bursts.schedule(bits, self._plan.ask_above):
                if (kept := kept + count) > MOST_KEPT:
                    raise self._too_noisy("a segment took several times its expected length")
                yield from self._burst(count)
            report = yield from self._report()
            if report.length > self._stack_limit:
                raise self._too_noisy(DOUBLED)
            self._bits_left = bits = report.length - CARRIED_BITS
            self._moved()
            stalls, lowest = (0, bits) if bits < lowest - lowest // 128 else (stalls + 1, lowest)
            if stalls == self._tries:
                raise self._too_noisy("the bits still to send have stopped falling")

    @abstractmethod
    def _burst(self, count: int) -> Steps[None]: ...

    @abstractmethod
    def _report(self) -> Steps[Report]: ...

    # ---- What all do alike

    def _hear_burst(self, count: int, keep: bool) -> Steps[bytes]:
        """A burst's outputs, if they are to be kept."""
        bursts, line, pieces = self._bursts, self._line, []
        self._round_trips += 1
        for start in range(0, count, bursts.piece):
            before = line.transitions
            inputs, outputs = yield from line.listen(min(bursts.piece, count - start))
            if keep:
                pieces.append(outputs)
            expected = len(outputs) * bursts.rates.information
            self._bits_left -= bursts.gain(line.transitions - before) if inputs else expected
            self._moved("burst", inputs, outputs)
        return b"".join(pieces)

    def _hear_report(self, said: Report | None = None) -> Steps[Report]:
        """The transmitter gives the report that is to be `said`."""
        for failures in range(self._tries):
            yield from self._sound(self._bits_known)
            if report := (yield from self._try_report(said, again=failures > 0)):
                return report
        raise self._too_noisy(f"{self._tries} reports in a row were misheard")

    def _try_report(self, said: Report | None, again: bool) -> Steps[Report | None]:
        self._reports += 1
        plan = report_plan(self._bursts, self._plan.seed, self._reports, again)
        heard, packing = InMemory(bytearray()), self._plan.packing
        mirror = plan.mirror(heard, self._witness)
        sender = plan.sender(InMemory(bytearray(said.sealed()))) if said else None
        while True:
            self._round_trips += 1
            if sender:
                self._line.say(packing.inputs.pack(sender.send()))
            inputs, outputs = yield from self._line.listen(plan.lanes // packing.group)
            outputs = packing.outputs.unpack(outputs)
            mirror.absorb(outputs, packing.inputs.unpack(inputs) if inputs else None)
            if mirror.done or mirror.failure:
                self._trees.update(mirror.state().digest.encode())
                return Report.opened(bytes(heard.content)) if mirror.done else None
            if sender:
                sender.feedback(outputs)

    def _sound(self, bits: int) -> Steps[None]:
        """If the channel is unknown, send pilots until they give a model."""
        while soundings := self._soundings:
            pilots = soundings.pilots(bits)
            self._round_trips += 1
            self._line.say(pilots)
            inputs, outputs = yield from self._line.listen(len(pilots))
            self._moved("pilots", inputs, outputs)
            if channel := soundings.hear(pilots, outputs):
                self.learnt = channel
                self._bursts = AdaptiveBursts(channel, soundings.weight, self._hope, self._plan.packing)
                self._hope = self._bursts.hope
                return

    @property
    def _stack_limit(self) -> int:
        return 2 * self._segment_bits + 2**12

    def _too_noisy(self, symptom: str) -> CodingError:
        cause = "changes too fast to follow" if self._soundings else "is far from the one assumed"
        return CodingError(f"{symptom}: the channel {cause}")

    # ---- From outside

    def _advance(self) -> None:
        """Go as far as the outputs allow."""
        try:
            next(self._steps, None)
        except CodingError as error:
            self._failure = str(error)
        if self.done or self._failure:
            self._line.hang_up()

    def _moved(self, phase: str = "", inputs: bytes = b"", outputs: bytes = b"") -> None:
        if self._witness:
            self._witness.streamed(phase, inputs, outputs, self.headway())

    @property
    def done(self) -> bool:
        return self._offset == self._plan.payload_bytes

    def state(self) -> State:
        digest = self._trees.copy()
        digest.update(self._line.checksum.to_bytes(4))
        return State(digest.hexdigest()[:16], self.done, self._failure)

    def headway(self) -> Headway:
        gone = min(max(self._segment_bits - self._bits_left, 0), self._segment_bits)
        return Headway(self._line.uses, 8 * self._offset + gone, self._segments, self._round_trips)

    def close(self) -> None:
        self._steps.close()
        vars(self).clear()
