"""This runs Monte-Carlo trials of the real kernel, at one operating point."""

import math
import threading
import time
from array import array
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Self

import numpy as np

from common.channel import Channel
from common.scheme._kernel import Trials
from common.scheme.code import (
    DEFAULT_EPSILON,
    FINE_TRIM,
    MAX_BITS,
    NODE_BYTES,
    SCHEMES,
    Code,
    overrun_limit,
    read_epsilon,
    real_number,
    whole_number,
)
from common.scheme.coders import model_of
from common.text import size

_BATCH = 2**14  # trials in one call of the kernel, which keeps a number for each
_POINT = 500  # binary places of a weight


@dataclass(frozen=True)
class Weights:
    """Each trial gives a weight, which is an estimate of the error probability (see kernel/rare.pxd).

    They are summed as integers, so that the order in which they are added cannot change the result.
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
        """Estimate the variance of one weight. A single trial tells only the weight's own size."""
        if self.count == 1:
            return self.largest**2
        return (self.count * self.squares - self.total**2) / (self.count * (self.count - 1) << 2 * _POINT)


@dataclass(frozen=True)
class Tally:
    """A tally counts what some trials came to. Tallies can be added."""

    trials: int = 0
    errors: int = 0
    """The errors are the erasures and the undetected errors together."""
    erasures: int = 0
    """In an erasure, no message was above the threshold, or the block was given up."""
    undetected: int = 0
    """In an undetected error, a wrong message was decoded."""
    below_half: int = 0
    """In this many trials, the true message ended with S_n ≤ 1/2."""
    overruns: int = 0
    """In an overrun, a variable-length block was cut off, far past its expected length."""
    uses: int = 0
    seconds: float = 0.0
    """The trials took this much CPU time, not counting that of the `weights`."""
    peak_nodes: int = 0
    lengths: Counter[int] = field(default_factory=Counter)
    """This counts the trials that took each number of uses."""
    weights: Weights = Weights()

    def __add__(self, other: "Tally") -> "Tally":
        sums = {each.name: getattr(self, each.name) + getattr(other, each.name) for each in fields(self)}
        return replace(Tally(**sums), peak_nodes=max(self.peak_nodes, other.peak_nodes))


@dataclass(frozen=True)
class Experiment:
    """An experiment sends random messages of `bits` bits, each in exactly `uses` uses, or else until one
    message holds all but `epsilon` of the mass.

    With a `threshold`, the decoder erases unless a message's mass is above it (the paper's Remark 2).
    The ends take the channel to be `assume`, if that is given. With `rare`, each trial is also weighed.

    >>> tally = Experiment(Channel.parse("bsc:0.1"), bits=100).run(0, 50)
    >>> tally.errors, 190 < tally.uses / 50 < 230
    (0, True)
    """

    channel: Channel
    bits: int
    uses: int | None = None
    epsilon: float = DEFAULT_EPSILON
    scheme: str = SCHEMES[0]
    threshold: float | None = None
    seed: int = 0
    trim: bool = True
    assume: Channel | None = None
    rare: bool = False

    def __post_init__(self) -> None:
        code = self._code()
        vars(self).update(  # as plain numbers, which JSON takes
            bits=code.bits,
            uses=None if self.uses is None else code.max_uses,
            epsilon=code.epsilon or self.epsilon,
            threshold=None if self.threshold is None else real_number("threshold", self.threshold, 0, 1),
            seed=code.seed,
        )
        if self.assume is not None and model_of(self.channel).matrix.shape != self.assume.matrix.shape:
            shapes = ("{} x {}".format(*each.matrix.shape) for each in (self.assume, self.channel))
            raise ValueError(
                "the channel to assume is {}, but the real one {}: the alphabets must match".format(*shapes)
            )
        if self.rare and (obstacle := self.obstacle_to_rare):
            raise ValueError(f"rare errors cannot be estimated {obstacle}")
        if (needed := code.least_nodes * NODE_BYTES) > code.memory:
            raise ValueError(
                f"a block of {code.bits:,} bits on this channel needs a tree of over {size(needed)}, "
                f"and the limit is {size(code.memory)}: use shorter blocks"
            )

    @property
    def obstacle_to_rare(self) -> str | None:
        """Say why the trials cannot be weighed, or return None if they can."""
        if self.uses is not None:
            return "at fixed length, where `analyze --block-length` (below_half) computes them instead"
        if self.assume is not None:
            return "with a channel to assume: the method needs the ends' model to be the real channel"
        if self.scheme != SCHEMES[0]:
            return f"for the baseline {self.scheme}: the method is for {SCHEMES[0]} only"
        if self.threshold is not None and self.threshold >= 1 - self.epsilon:
            return "with a threshold of 1 - epsilon or more, which erases blocks that have stopped"
        return None

    @property
    def expected_uses(self) -> float:
        return self._code().expected_uses

    @property
    def gain(self) -> float:
        """Return the bits that the true message gains in a use: I(X;Y), or less under a wrong model."""
        model = model_of(self.assume or self.channel)
        joint = np.diff(model.edges) * self.channel.matrix[model.symbols].T
        with np.errstate(divide="ignore"):
            return float(joint[joint > 0] @ np.log2(model.ratio[joint > 0]))

    def run(
        self, first: int, count: int, stop: threading.Event | None = None, max_errors: int | None = None
    ) -> Tally:
        """Run `count` trials from number `first` on, without the GIL.

        They end early once `stop` is set, or with the trial that makes `max_errors` errors.
        """
        first, count = whole_number("first", first, 0, 2**62), whole_number("count", count, 0, 2**62)
        trials = Trials(self._code(), None if self.assume is None else model_of(self.channel))
        threshold = -1 if self.threshold is None else self.threshold
        stopped, tally = (stop or threading.Event()).is_set, Tally()
        while tally.trials < count and tally.errors != max_errors and not trials.stopped:
            start, began = first + tally.trials, time.thread_time()
            errors_left = -1 if max_errors is None else max_errors - tally.errors
            counts = trials.run(start, min(count - tally.trials, _BATCH), threshold, stopped, errors_left)
            tally += Tally(
                errors=counts["erasures"] + counts["undetected"],
                seconds=time.thread_time() - began,
                lengths=Counter(array("q", trials.lengths)),
                weights=Weights.of(
                    array("d", trials.weigh(start, counts["trials"], stopped) if self.rare else b"")
                ),
                **counts,
            )
        return tally

    def _code(self) -> Code:
        model = model_of(self.channel if self.assume is None else self.assume)
        bits, trim = whole_number("bits", self.bits, 1, MAX_BITS), FINE_TRIM if self.trim else 0
        if self.uses is not None:
            return Code(model, bits, self.seed, self.uses, None, self.scheme, trim)
        epsilon = read_epsilon(self.epsilon)
        return Code(model, bits, self.seed, overrun_limit(model, bits, epsilon), epsilon, self.scheme, trim)
