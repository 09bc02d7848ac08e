"""The operations of each process on a segment's stack, at each event of the shared course."""

from dataclasses import dataclass

from common.coding._stack import AnsStack
from common.coding.interfaces import Readable, Store
from common.coding.sparse.bursts import Bursts
from common.scheme.errors import CodingError

MOST_KEPT = 72 * 2**20
"""The limit on a segment's outputs, in bytes. The receiver keeps them until the segment's last report."""


@dataclass(frozen=True)
class Report:
    """The content of a report: the `top` bits of a stack that was `length` bits long."""

    length: int
    top: bytes


class Role:
    """The emulator's role, which does nothing. The transmitter's and the receiver's extend it."""

    needs_outputs = False

    def open(self, seed: int, segment: int, offset: int, size: int, limit: int) -> None:
        """Begin a segment of `size` bytes, whose stack may grow to `limit` bits."""

    def take(self, bursts: Bursts, count: int) -> bytes:
        """Return a burst's inputs, if this role knows them."""
        return b""

    def burst_crossed(self, bursts: Bursts, outputs: bytes) -> None:
        """Process a burst's outputs. Raises OverflowError if the stack exceeds its limit."""

    def report(self, words: int) -> Report | None:
        """Return the report that would carry `words` 32-bit words, if this role knows it."""
        return None

    def report_crossed(self, report: Report) -> None:
        """Process a report that passed its check."""

    def close(self) -> None:
        """End the segment, whose last report has crossed."""


class Transmitting(Role):
    """The transmitter's role, which holds the segment's stack."""

    needs_outputs = True

    def __init__(self, payload: Readable) -> None:
        self._payload = payload

    def open(self, seed: int, segment: int, offset: int, size: int, limit: int) -> None:
        self._stack = AnsStack(self._payload.read(offset, size), seed, segment, limit)

    def take(self, bursts: Bursts, count: int) -> bytes:
        self._inputs = bursts.take(self._stack, count)
        return self._inputs

    def burst_crossed(self, bursts: Bursts, outputs: bytes) -> None:
        bursts.put_back(self._stack, self._inputs, outputs)
        del self._inputs

    def report(self, words: int) -> Report:
        return Report(len(self._stack), self._stack.pop_bits(words, peek=True))

    def report_crossed(self, report: Report) -> None:
        if report != Report(len(self._stack), self._stack.pop_bits(len(report.top) // 4)):
            raise CodingError("a report was misheard, and by a rare chance passed its check")

    def close(self) -> None:
        del self._stack


class Receiving(Role):
    """The receiver's role, which stores a segment's outputs and reports, and then undoes them in reverse."""

    needs_outputs = True

    def __init__(self, store: Store) -> None:
        self._store = store
        self._past: list[Report | tuple[Bursts, bytes]] = []

    def open(self, seed: int, segment: int, offset: int, size: int, limit: int) -> None:
        # This stack will hold the transmitter's, plus what that drew from the pseudorandom supply. If the
        # channel is better than its model, the extra can be as large as the bursts themselves.
        self._stack = AnsStack(b"", seed, segment, limit + 8 * MOST_KEPT)
        self._offset, self._size = offset, size

    def burst_crossed(self, bursts: Bursts, outputs: bytes) -> None:
        self._past.append((bursts, outputs))

    def report_crossed(self, report: Report) -> None:
        self._past.append(report)

    def close(self) -> None:
        try:
            while self._past:
                match self._past.pop():
                    case Report(length, top):
                        self._stack.push_bits(top, length)
                    case bursts, outputs:
                        bursts.restore(self._stack, bursts.recover(self._stack, outputs))
        except OverflowError:
            raise CodingError("the outputs are not those that the transmitter was fed back") from None
        self._store.write(self._offset, self._stack.drain(self._size))
        del self._stack
