"""Parameters of a sparse transfer."""

from dataclasses import dataclass

from common.coding.packing import Packing
from common.coding.sparse.bursts import Bursts

MAX_SEGMENT = 16 * 2**20
"""The largest segment, in bytes of payload."""
MIN_SEGMENT = 64
_LEARNING_OUTPUTS = 8 * 2**20  # small, to leave room for the channel to get much worse


def segment_for(rate: float, outputs: int) -> int:
    """Return the bytes of payload carried by `outputs` bytes of outputs, at `rate` bits each."""
    return min(int(outputs * rate / 8), MAX_SEGMENT)


@dataclass(frozen=True)
class Terms:
    """Everything that determines a course, apart from the outputs."""

    seed: int
    payload_bytes: int
    segment_bytes: int
    ask_above: int
    """The approximate number of bits that a segment may waste to save round trips."""
    packing: Packing
    bursts: Bursts | None
    """Burst coding for the announced channel, or None if the channel is to be learnt."""

    def next_segment(self, offset: int, rate: float) -> int:
        """Return the size of the segment at `offset`. It is reduced if a learnt channel's `rate` is low."""
        size = min(self.segment_bytes, self.payload_bytes - offset)
        return size if self.bursts else min(size, max(segment_for(rate, _LEARNING_OUTPUTS), MIN_SEGMENT))
