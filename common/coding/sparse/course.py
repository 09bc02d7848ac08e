"""The course of a transfer, which every process follows from the outputs alone.

It is a generator, which pauses in a ``yield from`` until outputs have come. So the code keeps the order of
events, and the three processes cannot differ about what comes next. Each adds only its `Role`.
"""

import hashlib
from abc import ABC, abstractmethod

from common.channel import Channel
from common.coding.interfaces import Observer, Progress, State
from common.coding.sparse.bursts import Bursts
from common.coding.sparse.estimator import ChannelEstimator
from common.coding.sparse.line import Line, Steps
from common.coding.sparse.roles import MOST_KEPT, Report, Role
from common.coding.sparse.terms import Terms
from common.scheme.errors import FAR_FROM_ASSUMED, CodingError

_DOUBLED = "the bits still to send have doubled"
STALLED = "the bits still to send have stopped falling"
_TOO_FAST = "the channel changes too fast to follow"
_TRIES, _TRIES_WHILE_LEARNING = 16, 100  # reports that fail, or legs that gain nothing, in a row


class Course(ABC):
    """A subclass says how a segment is carried, and how the channel is sounded."""

    _bursts: Bursts

    def __init__(self, terms: Terms, role: Role, observer: Observer | None) -> None:
        self._terms, self._role, self._observer, self.line = terms, role, observer, Line(terms.packing)
        self._estimator = None if terms.bursts else ChannelEstimator(terms.packing, terms.seed)
        self._tries = _TRIES if terms.bursts else _TRIES_WHILE_LEARNING
        if terms.bursts:
            self._bursts = terms.bursts
        self.offset = self._segments = self._segment_bits = self._kept = self._round_trips = 0
        self._bursts_begun = 0
        self._bits_left = 0.0  # this guess is only shown
        self._digest = hashlib.sha256()
        self.learnt: Channel | None = None
        self.failure: str | None = None
        self.reported = False
        """This is true if the latest outputs completed a report that took bits off the stack."""
        self._steps = self._walk()

    def _walk(self) -> Steps[None]:
        terms = self._terms
        yield from self._sound(8 * terms.segment_bytes)
        while self.offset < terms.payload_bytes:
            size, self._kept = self._next_segment(), 0
            self._segment_bits = self._bits_left = 8 * size
            self._role.open(terms.seed, self._segments, self.offset, size, self._stack_limit)
            yield from self._segment(8 * size)
            self._role.close()
            self.offset, self._segments, self._segment_bits = self.offset + size, self._segments + 1, 0

    def _next_segment(self) -> int:
        return self._terms.next_segment(self.offset, self._bursts.rates.information)

    @abstractmethod
    def _segment(self, bits: int) -> Steps[None]:
        """Go on until a report has carried all that is left of a stack of `bits`."""

    @abstractmethod
    def _sound(self, bits: int) -> Steps[None]:
        """If the channel is unknown, send pilots until they give a model. So many `bits` are yet to go."""

    # ---- The parts of a segment

    def _begin_round_trip(self, count: int, inputs: bytes) -> None:
        self._round_trips += 1
        self.line.say(count, inputs)

    def _keep(self, count: int) -> None:
        """The receiver must hold so many more bytes until the segment ends."""
        self._kept += count
        if self._kept > MOST_KEPT:
            raise self._too_noisy("a segment took several times its expected length")

    def _hear(self, phase: str, count: int) -> Steps[bytes]:
        """Wait for so many bytes of outputs, and show them as they come."""
        heard = bytearray()
        while len(heard) < count:
            inputs, outputs = yield from self.line.listen(1, count - len(heard))
            heard += outputs
            self._show(phase, inputs, outputs)
        return bytes(heard)

    def _hear_burst(self, count: int, rate: float) -> Steps[None]:
        """Each byte should take `rate` bits off the stack. The emulator has the inputs, and can do better."""
        bursts, line, heard = self._bursts, self.line, bytearray()
        self._bursts_begun += 1
        while count:
            before = line.transitions
            inputs, outputs = yield from line.listen(1, min(bursts.piece, count))
            count -= len(outputs)
            if self._role.needs_outputs:
                heard += outputs
            in_step = inputs and self._observer and self._observer.in_step
            self._bits_left -= bursts.gain(line.transitions - before) if in_step else len(outputs) * rate
            self._show("burst", inputs, outputs)
        outputs, heard = bytes(heard), bytearray()
        try:
            self._role.burst_crossed(bursts, outputs)
        except OverflowError:
            raise self._too_noisy(_DOUBLED) from None

    def _report_crossed(self, report: Report) -> int:
        """Return the bits that the report leaves on the stack. Unless that is positive, the segment ends."""
        self._role.report_crossed(report)
        if report.length > self._stack_limit:
            raise self._too_noisy(_DOUBLED)
        self.reported = True
        self._bits_left = bits = report.length - 8 * len(report.top)
        self._show("report")
        return bits

    @property
    def _stack_limit(self) -> int:
        return 2 * self._segment_bits + 2**12

    def _too_noisy(self, symptom: str) -> CodingError:
        return CodingError(f"{symptom}: {_TOO_FAST if self._estimator else FAR_FROM_ASSUMED}")

    def _show(self, phase: str, inputs: bytes = b"", outputs: bytes = b"") -> None:
        if self._observer:
            self._observer.streamed(phase, inputs, outputs, self.progress())

    # ---- From outside

    def advance(self) -> None:
        """Go as far as the outputs allow."""
        self.reported = False
        try:
            next(self._steps, None)
        except CodingError as error:
            self.failure = str(error)
        if self.done or self.failure:
            self.line.hang_up()

    @property
    def done(self) -> bool:
        return self.offset == self._terms.payload_bytes

    def state(self) -> State:
        digest = self._digest.copy()
        digest.update(self.line.checksum.to_bytes(4))
        return State(digest.hexdigest()[:16], self.done, self.failure)

    def progress(self) -> Progress:
        gone, whole = min(max(self._segment_bits - self._bits_left, 0), self._segment_bits), 8 * self.offset
        return Progress(
            self.line.uses,
            whole + gone,
            self._segments,
            self._round_trips,
            paced_bits=whole + gone,
            bursts=self._bursts_begun,
        )

    def close(self) -> None:
        self._steps.close()
        vars(self).clear()
