"""The points of the page's two plots of a transfer's history."""

import math

import numpy as np

from channel_emulator.watch.overview import TransferRecord
from channel_emulator.web.legend import Json
from common.coding.interfaces import Progress
from common.scheme.model import Floats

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

    A rate is None where the estimate of progress is more than the channel can have carried. That happens
    when the ends' model is wrong, so that they take noise for information.
    """
    statistics = record.statistics
    if statistics.capacity is None or statistics.capacity_now is None or not record.by_use:
        return None
    marks = _spaced(record.by_use.points)
    uses = [mark.uses for mark in marks]
    lengths = np.diff(uses)
    capacities = _capacities(record, statistics.capacity, marks)
    capacity_bits = np.multiply(lengths, capacities, dtype=np.float64)
    noiseless = math.log2(min(record.transitions.shape))
    most = np.minimum(capacity_bits + _LUCK * np.sqrt(lengths * noiseless), lengths * noiseless)
    bits = _backdated(np.diff([mark.bits for mark in marks]), capacity_bits, most)
    return {
        "uses": uses,
        "rate": [
            min(carried, limit) / length if carried < 1.02 * limit else None
            for carried, limit, length in zip(bits.tolist(), most.tolist(), lengths.tolist(), strict=True)
        ],
        "capacity": capacities,
    }


def _backdated(estimates: Floats, capacity: Floats, most: Floats) -> Floats:
    """Move each correction of the estimate of progress back to the earlier stretches, keeping the total.

    A report corrects the estimate all at once, so its stretch seems to carry more than the `most` that is
    possible, or less than nothing. The excess goes to earlier stretches in proportion to their spare
    `capacity`, and a deficit in proportion to their bits. All three arrays are in bits for each stretch.
    """
    bits = estimates.astype(np.float64)
    for at in range(1, len(bits)):
        if bits[at] > most[at]:
            correction = bits[at] - capacity[at]
            room = (capacity[:at] - bits[:at]).clip(0)
        else:
            correction = min(bits[at], 0)
            room = bits[:at].clip(0)
        if correction and room.any():
            moved = room * np.clip(correction / room.sum(), -1, 1)
            bits[:at] += moved
            bits[at] -= moved.sum()
    return bits


def _spaced(points: list[Progress]) -> list[Progress]:
    """Keep the first point, the last, and those between that leave no stretch too short."""
    last = points[-1]
    marks = points[:1]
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
