"""What the trials at one operating point came to."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import accumulate
from typing import Self

from common.scheme.trials import Experiment, Tally, Weights
from common.text import counted, printable

_TAIL = 0.025


@dataclass(frozen=True)
class Result:
    """A result holds one operating point and its counts. The arguments and `seed` fix all but the time."""

    scheme: str
    bits: int
    block_length: int | None
    """The block length is None at variable length."""
    epsilon: float | None
    """Epsilon is None at fixed length."""
    threshold: float | None
    seed: int
    trials: int
    errors: int
    """The errors are the erasures and the undetected errors together."""
    erasures: int
    """These trials had no decision: no message was above the threshold, or the block was given up."""
    undetected: int
    """These trials decoded a wrong message."""
    below_half: int
    """These trials ended with S_n ≤ 1/2, the event that the paper bounds."""
    error_rate: float
    error_rate_low: float
    """This and `error_rate_high` are the ends of the exact (Clopper–Pearson) 95% interval."""
    error_rate_high: float
    mean_uses: float
    efficiency: float
    """The efficiency is bits / mean_uses, as a share of capacity."""
    ns_per_use: float
    """This is the CPU time of all trials, divided by their uses."""
    uses_std: float = 0.0
    """This is the standard deviation of a block's length."""
    uses_p50: int = 0
    """This is the least length that half of the blocks kept within."""
    uses_p99: int = 0
    rare_error_rate: float | None = None
    """With ``rare=True``, this is the error probability by importance sampling. Its 95% interval follows."""
    rare_error_rate_low: float | None = None
    rare_error_rate_high: float | None = None
    uses_histogram: dict[int, int] = field(default_factory=dict, repr=False, hash=False)
    """The histogram says how many blocks took each number of uses, shortest first."""
    channel: str | None = field(default=None, compare=False)
    """This is the channel's name or file name, or else its repr. It is None if that was not recorded."""

    def __repr__(self) -> str:
        uses = (
            f"{self.block_length:,} uses" if self.block_length else f"{self.mean_uses:,.1f} uses on average"
        )
        rare = "" if self.rare_error_rate is None else f", rare_error_rate {self.rare_error_rate:.3g}"
        return (
            f"<Result of {self.scheme}{f' on {self.channel}' if self.channel else ''}: "
            f"{counted(self.bits, 'bit')} in {uses}, {self.efficiency:.1%} of capacity, "
            f"{counted(self.errors, 'error')} in {counted(self.trials, 'trial')}{rare}>"
        )

    @classmethod
    def _of(cls, experiment: Experiment, tally: Tally) -> Self:
        low, high = binomial_interval(tally.errors, tally.trials)
        mean_uses = tally.uses / tally.trials
        histogram = dict(sorted(tally.lengths.items()))
        squares = sum(count * (uses - mean_uses) ** 2 for uses, count in histogram.items())
        rare = weighted_estimate(tally.weights, experiment.epsilon) if experiment.rare else (None,) * 3
        return cls(
            scheme=experiment.scheme,
            bits=experiment.bits,
            block_length=experiment.uses,
            epsilon=experiment.epsilon if experiment.uses is None else None,
            threshold=experiment.threshold,
            seed=experiment.seed,
            trials=tally.trials,
            errors=tally.errors,
            erasures=tally.erasures,
            undetected=tally.undetected,
            below_half=tally.below_half,
            error_rate=tally.errors / tally.trials,
            error_rate_low=low,
            error_rate_high=high,
            mean_uses=mean_uses,
            efficiency=experiment.bits / mean_uses / experiment.channel.capacity,
            ns_per_use=1e9 * tally.seconds / tally.uses,
            uses_std=math.sqrt(squares / max(tally.trials - 1, 1)),
            uses_p50=_percentile(histogram, 50),
            uses_p99=_percentile(histogram, 99),
            rare_error_rate=rare[0],
            rare_error_rate_low=rare[1],
            rare_error_rate_high=rare[2],
            uses_histogram=histogram,
            channel=printable(experiment.channel._name) or repr(experiment.channel),
        )


def record(result: Result, rare: bool = False) -> dict[str, object]:
    """Return the fields that go into JSON and CSV. The caller adds the channel, as the user wrote it."""
    left_out = ("channel", "uses_histogram") + (() if rare else ("rare_",))
    return {name: value for name, value in vars(result).items() if not name.startswith(left_out)}


def _percentile(histogram: Mapping[int, int], percent: int) -> int:
    wanted, so_far = percent * sum(histogram.values()), accumulate(histogram.values())
    return next(uses for uses, count in zip(histogram, so_far, strict=True) if 100 * count >= wanted)


def weighted_estimate(weights: Weights, epsilon: float) -> tuple[float, float, float]:
    """Return the mean weight, and a 95% interval from the gamma law with its mean and variance.

    With many trials that is the normal interval. But on a channel with zeros, few weights or none may be
    above 0. So the upper end allows for one more trial with a large weight: the largest yet, or `epsilon`.
    """
    from scipy.special import gammaincinv

    def quantile(mean: float, variance: float, share: float) -> float:
        return float(gammaincinv(mean**2 / variance, share)) * variance / mean if variance else mean

    mean, variance = weights.mean, weights.variance / weights.count
    unseen = max(weights.largest, epsilon) / weights.count
    high = quantile(mean + unseen, variance + unseen**2, 1 - _TAIL)
    return mean, quantile(mean, variance, _TAIL), min(high, max(mean, 1.0))


def binomial_interval(events: int, trials: int) -> tuple[float, float]:
    """Return Clopper and Pearson's 95% interval for an event's probability.

    >>> [round(end, 4) for end in binomial_interval(0, 150)]
    [0.0, 0.0243]
    """
    from scipy.special import betaincinv

    low = betaincinv(events, trials - events + 1, _TAIL) if events else 0
    high = betaincinv(events + 1, trials - events, 1 - _TAIL) if events < trials else 1
    return float(low), float(high)
