"""A transfer's history gives the points of the page's two plots."""

from itertools import pairwise

import numpy as np

from channel_emulator.watch.overview import TransferRecord
from channel_emulator.web.legend import Json
from common.coding.interfaces import Progress

STRETCHES = 100
"""The rate is averaged over stretches of at least this fraction of the uses, or it would be mostly noise."""


def backlog(record: TransferRecord, learning: bool) -> Json | None:
    """Return the bits still to send after each round trip: of the payload, and of the segment under way.

    The second is left out if there is one segment, or if the ends size each by what they have learnt.
    """
    statistics = record.statistics
    if not (statistics.sparse and record.by_round_trip):
        return None
    points = list({point.round_trips: point for point in record.by_round_trip.points}.values())
    total = 8 * statistics.payload_bytes
    ends = [total if learning else min((point.blocks + 1) * statistics.block_bits, total) for point in points]
    in_segment: list[int] = []
    for end, point in zip(ends, points, strict=True):
        # The estimate may run out before the segment does. The last one that had not is then the best.
        ran_out = end - point.bits < 1 and point.blocks < statistics.blocks
        in_segment.append(in_segment[-1] if ran_out else round(end - point.bits))
    return {
        "round_trips": [point.round_trips for point in points],
        "bits": [total - end + left for end, left in zip(ends, in_segment, strict=True)],
        "in_segment": in_segment if statistics.blocks > 1 and not learning else None,
    }


def rates(record: TransferRecord) -> Json | None:
    """Return the rate and the real capacity, each averaged between one number of `uses` and the next."""
    statistics = record.statistics
    if statistics.capacity is None or statistics.capacity_now is None or not record.by_use:
        return None
    marks = _spaced(record.by_use.points)
    return {
        "uses": [mark.uses for mark in marks],
        "rate": [(later.bits - mark.bits) / (later.uses - mark.uses) for mark, later in pairwise(marks)],
        "capacity": _capacities(record, statistics.capacity, marks),
    }


def _spaced(points: list[Progress]) -> list[Progress]:
    """Keep the first point, the last, and those between that leave no stretch too short."""
    last, marks = points[-1], points[:1]
    least = max(last.uses / STRETCHES, 1)
    for point in points:
        if marks[-1].uses + least <= point.uses <= last.uses - least:
            marks.append(point)
    return [*marks, last] if last.uses else marks


def _capacities(record: TransferRecord, mean: float, marks: list[Progress]) -> list[float]:
    if not record.capacity_by_use:
        return [mean] * (len(marks) - 1)
    # An idle lane's padding is not counted as a use, but the channel drifts on while it crosses.
    crossed = [mark.uses + mark.padding_uses for mark in marks]
    sums = np.interp(crossed, *np.transpose(record.capacity_by_use.points))
    capacities: list[float] = (np.diff(sums) / np.diff(crossed)).tolist()
    return capacities
