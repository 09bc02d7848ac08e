"""What a course goes by, besides the outputs."""

from dataclasses import dataclass

from common.coding.packing import Packing
from common.coding.sparse.bursts import Bursts

MAX_SEGMENT = 16 * 2**20
"""A segment has at most this many bytes of the payload."""
MIN_SEGMENT = 64
_LEARNING_OUTPUTS = 8 * 2**20  # few, so that there is room for the channel to get much worse


def segment_for(rate: float, outputs: int) -> int:
    """Return the bytes of payload that so many bytes of outputs carry, at `rate` bits each."""
    return min(int(outputs * rate / 8), MAX_SEGMENT)


@dataclass(frozen=True)
class Terms:
    seed: int
    payload_bytes: int
    segment_bytes: int
    ask_above: int
    """A segment may waste about this many bits to save round trips."""
    packing: Packing
    bursts: Bursts | None
    """These are the bursts over the announced channel. There are none if it is to be learnt."""

    def next_segment(self, offset: int, rate: float) -> int:
        """Size the segment that starts there. A learnt channel may prove too faint for a whole one."""
        size = min(self.segment_bytes, self.payload_bytes - offset)
        return size if self.bursts else min(size, max(segment_for(rate, _LEARNING_OUTPUTS), MIN_SEGMENT))
