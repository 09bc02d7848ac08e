"""Adapters that present a course as a `Sender` or a `Mirror`."""

from collections import deque

from common.channel import Channel
from common.coding.interfaces import Mirror, Progress, Sender, Side, State
from common.coding.packing import Counts
from common.coding.sparse.course import Course
from common.scheme.errors import CodingError

LONGEST_SEND = 2**18


class _SparseSide(Side):
    """The state and progress of a course."""

    def __init__(self, course: Course) -> None:
        self._course = course
        course.advance()

    @property
    def learnt(self) -> Channel | None:
        return self._course.learnt

    @property
    def done(self) -> bool:
        return self._course.done

    def state(self) -> State:
        return self._course.state()

    def progress(self) -> Progress:
        return self._course.progress()

    def close(self) -> None:
        self._course.close()


class SparseSender(_SparseSide, Sender):
    """A sender that emits a course's inputs in frames, and matches feedback to them."""

    def __init__(self, course: Course) -> None:
        super().__init__(course)
        self._in_flight: deque[int] = deque()

    def send(self) -> bytes:
        if symbols := self._course.line.next_inputs(LONGEST_SEND):
            self._in_flight.append(len(symbols))
        return symbols

    def feedback(self, outputs: bytes) -> None:
        if not self._in_flight or len(outputs) != self._in_flight[0]:
            raise ValueError("feedback is one output for each input that was sent")
        self._course.line.feed(outputs, None)
        self._in_flight.popleft()
        self._course.advance()
        if self._course.failure:
            raise CodingError(self._course.failure)

    @property
    def check_due(self) -> bool:
        return self._course.reported


class SparseMirror(_SparseSide, Mirror):
    """A mirror that runs a course on the outputs."""

    def absorb(self, outputs: bytes, inputs: bytes | None = None) -> None:
        self._course.line.feed(outputs, inputs)
        self._course.advance()

    @property
    def failure(self) -> str | None:
        return self._course.failure

    @property
    def expected(self) -> int:
        return self._course.line.expected

    def checkpoint(self) -> list[tuple[int, int]]:
        return [(0, self._course.offset)]

    def transitions(self) -> Counts:
        return self._course.line.transitions
