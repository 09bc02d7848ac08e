"""The *course* of a sparse transfer: its sequence of events, which depends only on the outputs.

The course is a generator that suspends in a ``yield from`` until outputs arrive. The code therefore reads in
the order of events, and all three processes run the same code, so they cannot disagree about what comes next.
Each process adds only its `Role`.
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
from common.scheme.errors import FAR_FROM_ASSUMED, TOO_FAST, CodingError

# Mirrors compare failure reasons, so these texts must never change.
_DOUBLED = "the bits still to send have doubled"
STALLED = "the bits still to send have stopped falling"
_TRIES, _TRIES_WHILE_LEARNING = 16, 100  # limit on consecutive failed reports, or stalls


class Course(ABC):
    """The steps common to both versions. A subclass defines how to send a segment and the pilots."""

    _bursts: Bursts

    def __init__(self, terms: Terms, role: Role, observer: Observer | None) -> None:
        self._terms = terms
        self._role = role
        self._observer = observer
        self.line = Line(terms.packing)
        self._estimator = None if terms.bursts else ChannelEstimator(terms.packing, terms.seed)
        self._tries = _TRIES if terms.bursts else _TRIES_WHILE_LEARNING
        if terms.bursts:
            self._bursts = terms.bursts
        self.offset = self._segments = self._segment_bits = self._kept = self._round_trips = 0
        self._bursts_begun = 0
        self._bits_left = 0.0  # an estimate, for display only
        self._digest = hashlib.sha256()
        self.learnt: Channel | None = None
        self.failure: str | None = None
        self.reported = False
        """Whether the latest outputs completed a report that removed bits from the stack."""
        self._steps = self._walk()

    def _walk(self) -> Steps[None]:
        terms = self._terms
        yield from self._sound(8 * terms.segment_bytes)
        while self.offset < terms.payload_bytes:
            size = self._next_segment()
            self._kept = 0
            self._segment_bits = self._bits_left = 8 * size
            self._role.open(terms.seed, self._segments, self.offset, size, self._stack_limit)
            yield from self._segment(8 * size)
            self._role.close()
            self.offset = self.offset + size
            self._segments = self._segments + 1
            self._segment_bits = 0

    def _next_segment(self) -> int:
        return self._terms.next_segment(self.offset, self._bursts.rates.information)

    @abstractmethod
    def _segment(self, bits: int) -> Steps[None]:
        """Send a segment of `bits` bits, until a report has carried the last of its stack."""

    @abstractmethod
    def _sound(self, bits: int) -> Steps[None]:
        """Send pilots until they give a model, if the channel is unknown. `bits` bits remain to be sent."""

    # ---- The parts of a segment

    def _begin_round_trip(self, count: int, inputs: bytes) -> None:
        self._round_trips += 1
        self.line.say(count, inputs)

    def _keep(self, count: int) -> None:
        """Account for `count` more bytes that the receiver must hold until the segment ends."""
        self._kept += count
        if self._kept > MOST_KEPT:
            raise self._too_noisy("a segment took several times its expected length")

    def _receive(self, phase: str, count: int) -> Steps[bytes]:
        """Wait for `count` bytes of outputs, passing them to the observer as they arrive."""
        received = bytearray()
        while len(received) < count:
            inputs, outputs = yield from self.line.listen(1, count - len(received))
            received += outputs
            self._show(phase, inputs, outputs)
        return bytes(received)

    def _receive_burst(self, count: int, rate: float) -> Steps[None]:
        """Wait for a burst's outputs, and pass them to the role.

        Progress is estimated at `rate` bits per byte, except at the emulator, which can use the inputs.
        """
        bursts = self._bursts
        line = self.line
        received = bytearray()
        self._bursts_begun += 1
        while count:
            before = line.transitions
            inputs, outputs = yield from line.listen(1, min(bursts.piece, count))
            count -= len(outputs)
            if self._role.needs_outputs:
                received += outputs
            in_step = inputs and self._observer and self._observer.in_step
            self._bits_left -= bursts.gain(line.transitions - before) if in_step else len(outputs) * rate
            self._show("burst", inputs, outputs)
        outputs = bytes(received)
        received = bytearray()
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
        return CodingError(f"{symptom}: {TOO_FAST if self._estimator else FAR_FROM_ASSUMED}")

    def _show(self, phase: str, inputs: bytes = b"", outputs: bytes = b"") -> None:
        if self._observer:
            self._observer.streamed(phase, inputs, outputs, self.progress())

    # ---- The interface for senders and mirrors

    def advance(self) -> None:
        """Run the course until it needs more outputs."""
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
        gone = min(max(self._segment_bits - self._bits_left, 0), self._segment_bits)
        whole = 8 * self.offset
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
