"""Chooses how a payload is cut into segments."""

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
    told: Model | Alphabets, seed: int, payload_bytes: int, round_trip: float, version: int
) -> SparsePlan:
    """Each segment costs a hundred round trips. But one is unwound while the next arrives, and only whole
    ones survive a broken transfer. So a quick link gets several, and a slow link as few as it can.
    """
    most, slow = 2 * _GOOD_SEGMENT, False
    if isinstance(told, Model):
        slow = round_trip >= FAST_LINK and round_trip * _REPORT_BITS / told.information > _SLOW_REPORT
        most = max(
            segment_for(bursts_over(told).rates.information, MAX_OUTPUTS if slow else _QUICK_OUTPUTS), 1
        )
    segments = max(-(-payload_bytes // most), min(payload_bytes // _GOOD_SEGMENT, 2 if slow else 4))
    segments += segments in (3, 5)  # of those, a transfer that broke at 70% might keep under two fifths
    segment_bytes = -(-payload_bytes // segments)
    ask_above = max(_ASK_ABOVE, int(slow * _BLIND_SHARE * 8 * segment_bytes))
    if version == 2:
        ask_above = min(int(_FINAL_SHARE * 8 * segment_bytes), _FINAL_BITS)
    return SparsePlan(told, seed, payload_bytes, segment_bytes, ask_above, version)
