"""What pilots tell of a link: how far its outputs lag, its matrix, and whether it has memory.

All three processes have the pilots and their outputs, so all realign them alike, and come to the same model.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from common.channel import Channel
from common.coding.packing import Counts, Packing
from common.coding.sparse.estimator import ChannelEstimator, estimate
from common.coding.sparse.rates import Rates
from common.coding.sparse.version2._predictor import Predictor
from common.coding.sparse.version2.link_bursts import LinkBursts
from common.coding.sparse.version2.slips import SlipFinder, realigned

MOST_LAG = 64
_HEADS = (2**8, 2**10, 2**12, 2**14)  # so many of the first pilots may be tried, to find the lag
_MOST_TAUGHT = 2**15  # pilots, that a predictor starts from


@dataclass(frozen=True)
class Link:
    """Input i of a round trip arrives as its output i + `lag`, but for slips."""

    lag: int
    channel: Channel
    bursts: LinkBursts


def sound(
    estimator: ChannelEstimator,
    pilots: bytes,
    outputs: bytes,
    packing: Packing,
    count_slips: Callable[[int], None],
) -> Link | None:
    """Return the link, if the pilots so far show a clear capacity."""
    x, y = packing.inputs.unpack(pilots), packing.outputs.unpack(outputs)
    uniform, lag = np.full(packing.inputs.size, 1 / packing.inputs.size), 0
    if found := _find_lag(x, y, Packing.single(*packing.shape)):
        lag, counts = found
        x, y = _overlap(x, y, lag, packing.group)
        y = realigned(y, SlipFinder(estimate(counts.astype(np.float64)), uniform).find(x, y))
    channel = estimator.hear(packing.inputs.pack(x), packing.outputs.pack(y))
    if not channel:
        return None
    x, y = x[:_MOST_TAUGHT], y[:_MOST_TAUGHT]
    bits, plain_bits = Predictor(*packing.shape).learn(x, y)
    memory = max(plain_bits - bits - 8, 0) / len(x)
    # Under echoes the memoryless optimum can be far off. And few pilots always seem to favour some inputs.
    optimum, even = (Rates.of(channel.matrix, pmf, 1).information for pmf in (channel.input_pmf, uniform))
    pmf = channel.input_pmf if optimum - even > memory + 2 * len(uniform) / estimator.weight else uniform
    bursts = LinkBursts(channel.matrix, pmf, estimator.weight, packing, (x, y), count_slips)
    bursts.rate += memory * packing.group
    bursts.counts_tell = not (memory or lag)
    return Link(lag, channel, bursts)


def guarded(inputs: bytes, lag: int, packing: Packing) -> tuple[int, bytes, int]:
    """Put guard symbols around a round trip's inputs, so that all their outputs come in it, in whole bytes.

    The result stands between the numbers of bytes of outputs to be ignored, before and after.
    """
    guard = -(-abs(lag) // packing.group)
    before, after = (guard, 0) if lag > 0 else (0, guard)
    if lag and inputs:
        lead, trail = bytes(before * packing.group - lag), bytes(after * packing.group + lag)
        inputs = packing.inputs.pack(lead + packing.inputs.unpack(inputs) + trail)
    return before, inputs, after


def _find_lag(x: bytes, y: bytes, single: Packing) -> tuple[int, Counts] | None:
    """Return the lag at which outputs depend most on inputs, and the counts there, if any stands out.

    It goes by as few pilots as will do, since a slip may come at any time. A lag of 0 is favoured.
    """
    lags = range(-MOST_LAG, MOST_LAG + 1)
    freedom = (single.inputs.size - 1) * (single.outputs.size - 1)
    for head in _HEADS:
        pilots, outputs = x[: head + MOST_LAG], y[: head + MOST_LAG]
        statistics = np.array([_chi_squared(single.count(*_overlap(pilots, outputs, lag))) for lag in lags])
        excess = statistics - np.sort(statistics)[MOST_LAG]
        excess[MOST_LAG] += excess[MOST_LAG] // 2
        if excess.max() > 8 * math.sqrt(2 * freedom) + 30:
            lag = lags[int(excess.argmax())]
            return lag, single.count(*_overlap(pilots, outputs, lag))
        if head >= len(x):
            break
    return None


def _overlap(x: bytes, y: bytes, lag: int, group: int = 1) -> tuple[bytes, bytes]:
    count = (len(x) - abs(lag)) // group * group
    return x[max(-lag, 0) :][:count], y[max(lag, 0) :][:count]


def _chi_squared(counts: Counts) -> int:
    """Return Pearson's statistic against inputs that are uniform whatever the output, in whole numbers."""
    squares = len(counts) * (counts * counts).sum(axis=0)
    return int((squares // np.maximum(counts.sum(axis=0), 1)).sum() - counts.sum())
