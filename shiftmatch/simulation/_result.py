"""The result of the trials at one operating point, and its confidence intervals."""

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
    """One operating point and its counts, as returned by `simulate`.

    The arguments of `simulate`, including the seed, determine every field but `ns_per_use`.

    Examples
    --------
    >>> from shiftmatch import Channel
    >>> from shiftmatch.simulation import simulate
    >>> result = simulate(Channel.parse("bec:0.3"), 8, scheme="whole-message", trials=100, seed=1)
    >>> result.errors, result.mean_doubt, len(result.input_frequencies)
    (0, 0.0, 2)
    """

    scheme: str
    """The name of the built-in scheme, or of the rule's function or file."""
    bits: int
    block_length: int | None
    """The uses in each block, or None at variable length."""
    epsilon: float | None
    """The stopping threshold, or None at fixed length."""
    threshold: float | None
    seed: int
    trials: int
    errors: int
    """The sum of `erasures` and `undetected`."""
    erasures: int
    """Trials with no decision: no message was above the threshold, or the block was abandoned."""
    undetected: int
    """Trials that decoded a wrong message."""
    below_half: int
    """Trials in which the true message's final mass S_n was at most 1/2, the event that the paper bounds."""
    error_rate: float
    error_rate_low: float
    """The lower end of the exact (Clopper–Pearson) 95% interval. `error_rate_high` is the upper end."""
    error_rate_high: float
    mean_uses: float
    efficiency: float
    """The rate ``bits / mean_uses``, as a fraction of capacity."""
    ns_per_use: float
    """The CPU time of all trials, divided by their uses."""
    uses_std: float = 0.0
    """The standard deviation of a block's length."""
    uses_p50: int = 0
    """The median length of a block. `uses_p99` is the 99th percentile."""
    uses_p99: int = 0
    rare_error_rate: float | None = None
    """With ``rare=True``, the estimated error probability. The next two fields are its 95% interval."""
    rare_error_rate_low: float | None = None
    rare_error_rate_high: float | None = None
    uses_histogram: dict[int, int] = field(default_factory=dict, repr=False, hash=False)
    """The number of blocks of each length, shortest first."""
    channel: str | None = field(default=None, compare=False)
    """The channel's name, file name or repr, or None if it was not recorded."""
    # Later fields are left out of comparisons, so that a stored result still equals a rerun of it.
    mean_doubt: float | None = field(default=None, compare=False)
    """The mean mass of all messages but the likeliest, at the end of a block. None if not recorded.

    If the scheme never splits a message, and the channel is the one assumed, it estimates the probability
    that the likeliest message is wrong.
    """
    input_frequencies: tuple[float, ...] | None = field(default=None, compare=False)
    """The fraction of all uses that sent each input. None if not recorded."""

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update(state)
        vars(self).setdefault("uses_histogram", {})  # a pickle from release 0.1 has none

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
        sent = max(tally.inputs.total(), 1)
        return cls(
            scheme=experiment.scheme_name,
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
            mean_doubt=tally.mean_doubt,
            input_frequencies=tuple(tally.inputs[x] / sent for x in range(len(experiment.channel.matrix))),
        )


def record(result: Result, rare: bool = False, **extra: object) -> dict[str, object]:
    """Return the fields for a CSV row or JSON object. The caller adds the channel, as the user wrote it.

    `extra` goes before `mean_doubt`, so that the columns of release 0.3 keep their positions.
    """
    left_out = ("channel", "uses_histogram", "mean_doubt", "input_frequencies") + (() if rare else ("rare_",))
    fields = {name: value for name, value in vars(result).items() if not name.startswith(left_out)}
    return {**fields, **extra, "mean_doubt": result.mean_doubt}


def _percentile(histogram: Mapping[int, int], percent: int) -> int:
    wanted = percent * sum(histogram.values())
    so_far = accumulate(histogram.values())
    return next(uses for uses, count in zip(histogram, so_far, strict=True) if 100 * count >= wanted)


def weighted_estimate(weights: Weights, epsilon: float) -> tuple[float, float, float]:
    """Return the mean weight, and a 95% interval from the gamma distribution with its mean and variance.

    With many trials that is the normal interval. But on a channel with zeros, few or no weights may be
    positive. So the upper end allows for one more trial with a large weight: the largest seen, or `epsilon`.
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
