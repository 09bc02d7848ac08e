"""What the transmitter, and what a mirror, adds to the course that all follow."""

from collections import deque
from typing import TYPE_CHECKING

from common.coding._stack import Stack
from common.coding.packing import Counts
from common.coding.seam import Mirror, Readable, Sender, Store, Witness
from common.coding.sparse.bursts import Bursts
from common.coding.sparse.course import DOUBLED, MOST_KEPT, Course
from common.coding.sparse.line import Steps
from common.coding.sparse.report import Report
from common.scheme.errors import CodingError

if TYPE_CHECKING:
    from common.coding.sparse.plan import SparsePlan


class SparseSender(Course, Sender):
    _stack: Stack

    def __init__(self, plan: "SparsePlan", payload: Readable) -> None:
        super().__init__(plan)
        self._payload, self._reported = payload, False
        self._in_flight: deque[int] = deque()
        self._advance()

    def _segment(self, size: int) -> Steps[None]:
        self._stack = Stack(
            self._payload.read(self._offset, size), self._plan.seed, self._segments, self._stack_limit
        )
        yield from super()._segment(size)
        del self._stack

    def _burst(self, count: int) -> Steps[None]:
        inputs = self._bursts.take(self._stack, count)
        self._line.say(inputs)
        outputs = yield from self._hear_burst(count, keep=True)
        try:
            self._bursts.put_back(self._stack, inputs, outputs)
        except OverflowError:
            raise self._too_noisy(DOUBLED) from None

    def _report(self) -> Steps[Report]:
        said = Report.take(self._stack)
        if (yield from self._hear_report(said)) != said:
            raise CodingError("a report was misheard, and by a rare chance passed its check")
        self._reported = True
        return said

    def send(self) -> bytes:
        line, longest = self._line, self._plan.longest
        symbols, line.unsent = bytes(line.unsent[:longest]), line.unsent[longest:] or memoryview(b"")
        if symbols:
            self._in_flight.append(len(symbols))
        return symbols

    def feedback(self, outputs: bytes) -> None:
        if not self._in_flight or len(outputs) != self._in_flight[0]:
            raise ValueError("feedback is one output for each input that was sent")
        self._line.feed(outputs, None)
        self._in_flight.popleft()
        self._reported = False
        self._advance()
        if self._failure:
            raise CodingError(self._failure)

    @property
    def check_due(self) -> bool:
        return self._reported


class SparseMirror(Course, Mirror):
    """With a store, it keeps all that it hears of a segment, and then undoes it from last to first."""

    def __init__(self, plan: "SparsePlan", store: Store | None, witness: Witness | None) -> None:
        super().__init__(plan, witness)
        self._store = store
        self._past: list[Report | tuple[Bursts, bytes]] = []
        self._advance()

    def _segment(self, size: int) -> Steps[None]:
        yield from super()._segment(size)
        if self._store:
            self._store.write(self._offset, self._unwind().drain(size))

    def _burst(self, count: int) -> Steps[None]:
        outputs = yield from self._hear_burst(count, keep=self._store is not None)
        if self._store:
            self._past.append((self._bursts, outputs))

    def _report(self) -> Steps[Report]:
        report = yield from self._hear_report()
        if self._store:
            self._past.append(report)
        return report

    def _unwind(self) -> Stack:
        # It holds the transmitter's stack, and what that later drew from the supply beneath it. Over a
        # channel that is better than was thought, that can be as much as the bursts themselves.
        stack = Stack(b"", self._plan.seed, self._segments, self._stack_limit + 8 * MOST_KEPT)
        try:
            while self._past:
                match self._past.pop():
                    case Report() as report:
                        report.restore(stack)
                    case bursts, outputs:
                        bursts.restore(stack, bursts.recover(stack, outputs))
        except OverflowError:
            raise CodingError("the outputs are not those that the transmitter was fed back") from None
        return stack

    def absorb(self, outputs: bytes, inputs: bytes | None = None) -> None:
        self._line.feed(outputs, inputs)
        self._advance()

    @property
    def failure(self) -> str | None:
        return self._failure

    def salvage(self) -> list[tuple[int, int]]:
        return [(0, self._offset)]

    def transitions(self) -> Counts:
        return self._line.transitions
