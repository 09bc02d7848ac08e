"""The counts and sums that Monte-Carlo trials produce.

Sums of floats are kept as integers, so the order in which trials are added cannot change a result.
"""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

_POINT = 500  # binary places of a fixed-point number
_DIGIT = 25


def exact_sum(values: ArrayLike) -> int:
    """Return the sum of up to 2^27 floats from 0 to 1, in units of 2^-500.

    Each is rounded down to that unit. They are added 25 binary places at a time, which a double does exactly.

    >>> exact_sum([1.0, 2.0**-80, 0.5]) == 3 * 2**499 + 2**420
    True
    """
    rest = np.asarray(values, np.float64)
    total = 0
    for place in reversed(range(0, _POINT, _DIGIT)):
        rest, digits = np.modf(rest * 2**_DIGIT)
        total += int(digits.sum()) << place
        if not rest.any():
            break
    return total


@dataclass(frozen=True)
class Weights:
    """The moments of the trials' weights. Each weight is an unbiased estimate of the error probability.

    See kernel/rare.pxd for the paper's scheme. For the whole-message scheme, a weight is the final doubt.
    """

    count: int = 0
    total: int = 0
    squares: int = 0
    largest: float = 0.0

    @classmethod
    def of(cls, weights: Sequence[float]) -> Self:
        units = [int(math.ldexp(weight, _POINT)) for weight in weights]
        return cls(len(units), sum(units), sum(unit * unit for unit in units), max(weights, default=0.0))

    def __add__(self, other: "Weights") -> "Weights":
        sums = self.count + other.count, self.total + other.total, self.squares + other.squares
        return Weights(*sums, max(self.largest, other.largest))

    @property
    def mean(self) -> float:
        return self.total / (self.count << _POINT)

    @property
    def variance(self) -> float:
        """The estimated variance of one weight. With a single trial, it is that weight's square."""
        if self.count == 1:
            return self.largest**2
        return (self.count * self.squares - self.total**2) / (self.count * (self.count - 1) << 2 * _POINT)


@dataclass(frozen=True)
class Tally:
    """The outcome of some trials. Tallies can be added."""

    trials: int = 0
    errors: int = 0
    """Erasures and undetected errors together."""
    erasures: int = 0
    """Trials in which no message was above the threshold, or the block was given up."""
    undetected: int = 0
    """Trials that decoded a wrong message."""
    below_half: int = 0
    """Trials in which the true message ended with S_n ≤ 1/2."""
    overruns: int = 0
    """Variable-length blocks that were cut off, far past their expected length."""
    disagreements: int = 0
    """Uses at which a rule gave two different answers for the same state. Only trial 0 is checked."""
    uses: int = 0
    seconds: float = 0.0
    """The CPU time of the trials, without that of the `weights`."""
    peak_nodes: int = 0
    lengths: Counter[int] = field(default_factory=Counter)
    """The number of trials that took each number of uses."""
    weights: Weights = Weights()
    total_doubt: int = 0
    """The sum of the blocks' final doubts, in fixed point."""
    inputs: Counter[int] = field(default_factory=Counter)
    """The number of uses that sent each input."""

    def __add__(self, other: "Tally") -> "Tally":
        sums = {each.name: getattr(self, each.name) + getattr(other, each.name) for each in fields(self)}
        return replace(Tally(**sums), peak_nodes=max(self.peak_nodes, other.peak_nodes))

    @property
    def mean_doubt(self) -> float:
        """The mean, over the trials, of the final mass of all messages but the likeliest."""
        return self.total_doubt / (self.trials << _POINT) if self.trials else math.nan
