"""Choice of the segment size for sparse feedback."""

from common.coding.choices import FAST_LINK
from common.coding.interfaces import Alphabets
from common.coding.sparse.plan import MAX_OUTPUTS, SparsePlan, bursts_over
from common.coding.sparse.terms import segment_for
from common.scheme.model import Model

_ASK_ABOVE = 400  # bits: about what a report wastes
_SLOW_REPORT = 0.25  # seconds
_REPORT_BITS = 30  # a report's round trips, times I(X;Y)
_BLIND_SHARE = 0.005  # of a segment: what is worth wasting to save a slow report
_FINAL_SHARE, _FINAL_BITS = 0.0015, 4096  # the most that version 2 spends on a final report
_QUICK_OUTPUTS = 8 * 2**20
_GOOD_SEGMENT = 2 * 2**20  # long enough for its last reports to cost next to nothing


def plan_sparse(
    announced: Model | Alphabets, seed: int, payload_bytes: int, round_trip: float, version: int
) -> SparsePlan:
    """Plan a transfer with sparse feedback.

    Each segment costs round trips: about a hundred in version 1. But one segment is decoded while the next
    arrives, and only complete ones survive an interrupted transfer. So a fast link gets several segments, and
    a slow link as few as possible.
    """
    most = 2 * _GOOD_SEGMENT
    slow = False
    if isinstance(announced, Model):
        slow = round_trip >= FAST_LINK and round_trip * _REPORT_BITS / announced.information > _SLOW_REPORT
        most = max(
            segment_for(bursts_over(announced).rates.information, MAX_OUTPUTS if slow else _QUICK_OUTPUTS), 1
        )
    segments = max(-(-payload_bytes // most), min(payload_bytes // _GOOD_SEGMENT, 2 if slow else 4))
    segments += segments in (3, 5)  # with 3 or 5, a transfer interrupted at 70% might keep under 40%
    segment_bytes = -(-payload_bytes // segments)
    ask_above = max(_ASK_ABOVE, int(slow * _BLIND_SHARE * 8 * segment_bytes))
    if version == 2:
        ask_above = min(int(_FINAL_SHARE * 8 * segment_bytes), _FINAL_BITS)
    return SparsePlan(announced, seed, payload_bytes, segment_bytes, ask_above, version)
