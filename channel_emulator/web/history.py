"""The points of the page's two plots of a transfer's history."""

import math
from itertools import pairwise

import numpy as np

from channel_emulator.watch.overview import TransferRecord
from channel_emulator.web.legend import Json
from common.coding.interfaces import Progress

STRETCHES = 100
"""The most stretches that the rate is averaged over. Shorter stretches would show mostly noise."""
_LUCK = 4
"""The most by which chance is taken to lift the bits of n uses above capacity, in units of √n."""


def backlog(record: TransferRecord, learning: bool) -> Json | None:
    """Return the bits still to send after each round trip: of the payload, and of the current segment.

    The second is None if there is only one segment, or if the ends are `learning` and so vary its size.
    """
    statistics = record.statistics
    if not (statistics.sparse and record.by_round_trip):
        return None
    points = list({point.round_trips: point for point in record.by_round_trip.points}.values())
    total = 8 * statistics.payload_bytes
    ends = [total if learning else min((point.blocks + 1) * statistics.block_bits, total) for point in points]
    in_segment: list[int] = []
    for end, point in zip(ends, points, strict=True):
        # The estimate may reach zero before the segment ends. Keep the last estimate that had not.
        ran_out = end - point.bits < 1 and point.blocks < statistics.blocks
        in_segment.append(in_segment[-1] if ran_out else round(end - point.bits))
    return {
        "round_trips": [point.round_trips for point in points],
        "bits": [total - end + left for end, left in zip(ends, in_segment, strict=True)],
        "in_segment": in_segment if statistics.blocks > 1 and not learning else None,
    }


def rates(record: TransferRecord) -> Json | None:
    """Return the rate and the real capacity, each averaged between one number of `uses` and the next.

    Each rate is the rise in the ends' estimate of their progress, divided by the uses. A report corrects that
    estimate all at once, so a stretch may seem to carry more than the channel can, or less than nothing. It
    is then merged with its neighbours until its rate is possible. The last stretches have a rate of None
    if no merge helps, as when a wrong model makes the ends take noise for information. A merge can hide an
    outage, so the capacity is then also given `unmerged`.
    """
    statistics = record.statistics
    if statistics.capacity is None or statistics.capacity_now is None or not record.by_use:
        return None
    marks = _spaced(record.by_use.points)
    # An idle lane's padding is not counted as a use, but the channel drifts on while it crosses.
    crossed = [mark.uses + mark.padding_uses for mark in marks]
    capacity_sums = [statistics.capacity * uses for uses in crossed]
    if record.capacity_by_use:
        capacity_sums = np.interp(crossed, *np.transpose(record.capacity_by_use.points)).tolist()
    noiseless = math.log2(min(record.transitions.shape))

    def capacity(start: int, end: int) -> float:
        return (capacity_sums[end] - capacity_sums[start]) / (crossed[end] - crossed[start])

    def rate(start: int, end: int) -> float | None:
        uses = marks[end].uses - marks[start].uses
        estimate = (marks[end].bits - marks[start].bits) / uses
        most = min(capacity(start, end) + _LUCK * math.sqrt(noiseless / uses), noiseless)
        return estimate if 0 <= estimate <= most + 1e-9 else None

    kept = [0]
    for end in range(1, len(marks)):
        start = next((start for start in reversed(kept) if rate(start, end) is not None), None)
        if start is not None:
            kept = [*kept[: kept.index(start) + 1], end]
    known = [rate(*stretch) for stretch in pairwise(kept)]
    withheld = range(kept[-1] + 1, len(marks))
    kept += withheld
    unmerged = {
        "uses": [mark.uses for mark in marks],
        "capacity": [capacity(*stretch) for stretch in pairwise(range(len(marks)))],
    }
    return {
        "uses": [marks[at].uses for at in kept],
        "rate": known + [None] * len(withheld),
        "capacity": [capacity(*stretch) for stretch in pairwise(kept)],
        "unmerged": unmerged if len(kept) < len(marks) else None,
    }


def _spaced(points: list[Progress]) -> list[Progress]:
    """Keep the first point, the last, and those between that leave no stretch too short."""
    last = points[-1]
    marks = points[:1]
    least = max(last.uses / STRETCHES, 1)
    for point in points:
        if marks[-1].uses + least <= point.uses <= last.uses - least:
            marks.append(point)
    return [*marks, last] if last.uses else marks
