"""How often so many uses fail to carry a message: with feedback, and without."""

from dataclasses import asdict
from functools import lru_cache

from channel_emulator.web.legend import Json
from channel_emulator.web.lesson import repetition
from channel_emulator.web.lesson.script import MAX_USES
from common.channel import Channel
from common.scheme.trials import Experiment, Tally

DOUBT = 0.01
"""The page calls a message decoded once the others hold less than this."""
MOST_TRIALS, FEWEST_TRIALS = 10_000, 50
_WORK = 1_000_000
"""Trials times uses times the cost of a use, in which a binary channel's is about 2."""


@lru_cache(maxsize=256)
def compare(channel: Channel, bits: int, scheme: str, uses: int) -> Json:
    """Each code sends random messages through random noise: in exactly `uses` uses, or until it is sure."""
    tally = _trials(Experiment(channel, bits, uses, scheme=scheme))
    return {
        "feedback": {"errors": tally.errors, "trials": tally.trials},
        "repetition": asdict(repetition.best(channel, bits, uses)),
        "stopping": _stopping(channel, bits, scheme),
    }


@lru_cache(maxsize=16)
def _stopping(channel: Channel, bits: int, scheme: str) -> Json | None:
    """None if it would take longer than a lesson."""
    experiment = Experiment(channel, bits, epsilon=DOUBT, scheme=scheme)
    if experiment.expected_uses > MAX_USES:
        return None
    tally = _trials(experiment)
    return {"errors": tally.errors, "trials": tally.trials, "mean_uses": tally.uses / tally.trials}


def _trials(experiment: Experiment) -> Tally:
    """As many as a request can afford, in a round number."""
    inputs, outputs = experiment.channel.matrix.shape
    affordable = _WORK / (experiment.expected_uses * inputs * (1 + outputs / 32))
    return experiment.run(0, min(max(int(float(f"{affordable:.1g}")), FEWEST_TRIALS), MOST_TRIALS))
