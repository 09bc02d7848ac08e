"""Failure rates for a given number of channel uses, with feedback and without."""

import math
import statistics
import time
from dataclasses import asdict
from functools import lru_cache

from channel_emulator.web.legend import Json
from channel_emulator.web.lesson import margins, repetition
from channel_emulator.web.lesson.script import MAX_USES
from common.channel import Channel
from common.scheme.code import overrun_limit
from common.scheme.coders import model_of
from common.scheme.trials import Experiment, Tally

EPSILON = 0.01
"""The lesson's threshold: a message is decoded once all others together have less probability than this."""
MOST_TRIALS, FEWEST_TRIALS = 10_000, 50
CPU_SECONDS = 0.3
"""The CPU time after which a simulation starts no further batch of trials."""
_BATCHES = 10
_WORK = 1_000_000
"""The budget of a simulation: trials × uses × the cost of a use, which is about 2 on a binary channel."""
_MOST_CUTS = 2**15
"""The most cuts of the interval that one trial may make. Each cut can add a node to the tree."""


@lru_cache(maxsize=256)
def compare(channel: Channel, bits: int, scheme: str, uses: int) -> Json:
    """Return the failure rates of the scheme and of repetition, for random messages in random noise."""
    feedback = _failures(_simulate(Experiment(channel, bits, uses, scheme=scheme)))
    repeated = repetition.best(channel, bits, uses)
    margin = 0.0 if repeated.exact else margins.of_share(repeated.failure, repetition.SAMPLES)
    gap = abs(feedback["errors"] / feedback["trials"] - repeated.failure)
    return {
        "feedback": feedback,
        "repetition": asdict(repeated) | {"text": margins.percentage(repeated.failure, margin)},
        "too_close": gap <= feedback["margin"] + margin,
        "stopping": _stopping(channel, bits, scheme),
    }


@lru_cache(maxsize=16)
def _stopping(channel: Channel, bits: int, scheme: str) -> Json | None:
    """Return the failure rate and mean length at variable length, or None if too long to simulate."""
    experiment = Experiment(channel, bits, epsilon=EPSILON, scheme=scheme)
    model = model_of(channel)
    most_cuts = overrun_limit(model, bits, EPSILON, scheme) * model.regions
    if experiment.expected_uses > MAX_USES or most_cuts > _MOST_CUTS:
        return None
    tally = _simulate(experiment)
    mean = tally.uses / tally.trials
    margin = 2 * statistics.stdev(tally.lengths.elements()) / math.sqrt(tally.trials)
    return _failures(tally) | {"mean_uses": mean, "mean_uses_text": margins.known_digits(mean, margin)}


def _failures(tally: Tally) -> Json:
    share = tally.errors / tally.trials
    margin = margins.of_share(share, tally.trials)
    text = margins.percentage(share, margin)
    return {"errors": tally.errors, "trials": tally.trials, "margin": margin, "text": text}


def _simulate(experiment: Experiment) -> Tally:
    """Run as many trials as the budget allows, or fewer if the CPU time runs out first."""
    inputs, outputs = experiment.channel.matrix.shape
    affordable = _WORK / (experiment.expected_uses * inputs * (1 + outputs / 32))
    batch = min(max(int(float(f"{affordable:.1g}")), FEWEST_TRIALS), MOST_TRIALS) // _BATCHES
    deadline = time.thread_time() + CPU_SECONDS
    tally = Tally()
    for _ in range(_BATCHES):
        tally += experiment.run(tally.trials, batch)
        if time.thread_time() >= deadline:
            break
    return tally
