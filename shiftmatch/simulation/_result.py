"""What the trials at one operating point came to."""

from dataclasses import dataclass
from typing import Self

from common.scheme.trials import Experiment, Tally

_TAIL = 0.025


@dataclass(frozen=True)
class Result:
    """One operating point, and its counts. All but `ns_per_use` depend on the arguments and `seed` alone."""

    scheme: str
    bits: int
    block_length: int | None
    """None at variable length."""
    epsilon: float | None
    """None at fixed length."""
    threshold: float | None
    seed: int
    trials: int
    errors: int
    """Erasures and undetected errors together."""
    erasures: int
    """Trials with no decision: no message was above the threshold, or the block overran."""
    undetected: int
    """Trials that decoded a wrong message."""
    below_half: int
    """Trials that ended with S_n ≤ 1/2, the event that the paper bounds."""
    error_rate: float
    error_rate_low: float
    """With `error_rate_high`, the exact (Clopper–Pearson) 95% interval."""
    error_rate_high: float
    mean_uses: float
    efficiency: float
    """bits / mean_uses, as a share of capacity."""
    ns_per_use: float
    """The CPU time of all trials, divided by their uses."""

    @classmethod
    def _of(cls, experiment: Experiment, tally: Tally) -> Self:
        low, high = binomial_interval(tally.errors, tally.trials)
        mean_uses = tally.uses / tally.trials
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
        )


def binomial_interval(events: int, trials: int) -> tuple[float, float]:
    """Clopper and Pearson's 95% interval for an event's probability.

    >>> [round(end, 4) for end in binomial_interval(0, 150)]
    [0.0, 0.0243]
    """
    from scipy.special import betaincinv

    low = betaincinv(events, trials - events + 1, _TAIL) if events else 0
    high = betaincinv(events + 1, trials - events, 1 - _TAIL) if events < trials else 1
    return float(low), float(high)
