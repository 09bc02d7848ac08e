"""Detection and compensation of a *lag*: outputs that are a fixed number of symbols late or early."""

import math

import numpy as np

from common.coding.packing import Counts, Packing

MOST_LAG = 64
_HEADS = (2**8, 2**10, 2**12, 2**14)  # the numbers of leading pilots to try, in turn


def find_lag(x: bytes, y: bytes, single: Packing) -> tuple[int, Counts] | None:
    """Return the lag at which the outputs depend most on uniform inputs, and the counts at that lag.

    Return None if no lag is significant. As few pilots as possible are used, since a slip may occur at any
    time. A lag of 0 is favoured.
    """
    lags = range(-MOST_LAG, MOST_LAG + 1)
    freedom = (single.inputs.size - 1) * (single.outputs.size - 1)
    for head in _HEADS:
        pilots, outputs = x[: head + MOST_LAG], y[: head + MOST_LAG]
        statistics = np.array([_chi_squared(single.count(*overlap(pilots, outputs, lag))) for lag in lags])
        excess = statistics - np.sort(statistics)[MOST_LAG]
        excess[MOST_LAG] += excess[MOST_LAG] // 2
        if excess.max() > 8 * math.sqrt(2 * freedom) + 30:
            lag = lags[int(excess.argmax())]
            return lag, single.count(*overlap(pilots, outputs, lag))
        if head >= len(x):
            break
    return None


def overlap(x: bytes, y: bytes, lag: int, group: int = 1) -> tuple[bytes, bytes]:
    """Return the inputs that have an output at that lag, in whole groups, and those outputs."""
    count = (len(x) - abs(lag)) // group * group
    return x[max(-lag, 0) :][:count], y[max(lag, 0) :][:count]


def guarded(inputs: bytes, lag: int, packing: Packing) -> tuple[int, bytes, int]:
    """Pad a round trip's inputs so that, despite the lag, their outputs arrive within it in whole bytes.

    Return the bytes of outputs to ignore before them, the padded inputs, and the bytes to ignore after them.
    """
    guard = -(-abs(lag) // packing.group)
    before, after = (guard, 0) if lag > 0 else (0, guard)
    if lag and inputs:
        lead, trail = bytes(before * packing.group - lag), bytes(after * packing.group + lag)
        inputs = packing.inputs.pack(lead + packing.inputs.unpack(inputs) + trail)
    return before, inputs, after


def _chi_squared(counts: Counts) -> int:
    """Return Pearson's statistic, in integers, for the hypothesis of uniform inputs given any output."""
    squares = len(counts) * (counts * counts).sum(axis=0)
    return int((squares // np.maximum(counts.sum(axis=0), 1)).sum() - counts.sum())
