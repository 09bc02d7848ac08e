"""The failure rate of a repetition code, which uses no feedback.

The message is cut into pieces, each piece is one input symbol, and the uses are divided evenly among
the pieces. The receiver takes the likeliest value of each, and guesses at a tie. On a binary channel
a piece is a bit, and this is the majority vote.
"""

import itertools
import math
from collections import Counter
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from common.channel import Channel
from common.scheme.model import Floats

SAMPLES = 2000
_MOST_COUNTS = 200_000
"""The size of the largest table of output counts over which a failure rate is summed exactly."""


@dataclass(frozen=True, order=True)
class Repetition:
    """A repetition code: its probability of failure, and the number of pieces in a message."""

    failure: float
    pieces: int
    exact: bool
    """Whether `failure` is exact. If not, it is the mean of `SAMPLES` trials."""


def best(channel: Channel, bits: int, uses: int) -> Repetition:
    """Return the code with the best size of piece. Larger pieces get more repeats, but closer inputs."""
    rows = _far_apart(channel.matrix, min(len(channel.matrix), 2**bits))
    widest = len(rows).bit_length() - 1
    counts = {math.ceil(bits / width) for width in range(1, widest + 1)}
    return min(_code(rows, bits, uses, pieces) for pieces in counts)


def _code(rows: Floats, bits: int, uses: int, pieces: int) -> Repetition:
    failure = 0.0
    exact = True
    for (width, repeats), count in Counter(
        zip(_divided(bits, pieces), _divided(uses, pieces), strict=True)
    ).items():
        one, summed = _piece_failure(rows[: 2**width], repeats)
        for _ in range(count):
            failure += one * (1 - failure)
        exact &= summed
    return Repetition(failure, pieces, exact)


def _divided(total: int, parts: int) -> list[int]:
    return [total // parts + (part < total % parts) for part in range(parts)]


def _far_apart(matrix: Floats, count: int) -> Floats:
    """Pick rows that are far apart by Bhattacharyya's measure: the best pair, then the best to add."""
    likeness = np.sqrt(matrix) @ np.sqrt(matrix).T
    np.fill_diagonal(likeness, np.inf)
    chosen = list(divmod(int(likeness.argmin()), len(matrix)))
    while len(chosen) < count:
        chosen.append(int(likeness[chosen].max(axis=0).argmin()))
    return matrix[chosen]


def _piece_failure(rows: Floats, repeats: int) -> tuple[float, bool]:
    """Return how often one of `rows`, sent `repeats` times, is mistaken, and whether that figure is exact.

    Only the count of each output matters, not their order.
    """
    rows = rows[:, rows.any(axis=0)]
    inputs, outputs = rows.shape
    exact = math.comb(repeats + outputs - 1, repeats) * outputs <= _MOST_COUNTS
    if exact:
        tallies = _all_tallies(repeats, outputs)
    else:
        tallies = np.random.default_rng(0).multinomial(repeats, rows[np.arange(SAMPLES) % inputs])

    logs = tallies @ np.log(np.where(rows > 0, rows, 1)).T
    logs[tallies @ (rows == 0).T.astype(np.float64) > 0] = -np.inf
    logs.sort(axis=1)  # the receiver takes the last, and fails if any other was sent
    if exact:
        log_factorials = np.append(0, np.log(np.arange(1, repeats + 1)).cumsum())
        orders = log_factorials[repeats] - log_factorials[tallies].sum(axis=1, keepdims=True)
        return float(np.exp(orders + logs[:, :-1]).sum() / inputs), True
    others = np.exp(logs[:, :-1] - logs[:, -1:]).sum(axis=1)
    return float(np.mean(others / (1 + others))), False


def _all_tallies(total: int, cells: int) -> NDArray[np.int64]:
    """List each way to split a total among cells: the gaps between bars, in a row of stars and bars."""
    places = total + cells - 1
    bars = np.array([(-1, *each, places) for each in itertools.combinations(range(places), cells - 1)])
    return np.diff(bars) - 1
