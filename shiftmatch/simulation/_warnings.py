"""Warnings about a scheme whose trials can run, but may be slow or give surprising results."""

from collections.abc import Iterator

from common.scheme.code import WHOLE_MESSAGE
from common.scheme.coders import model_of
from common.scheme.confirmation import confirmation_pair, confirmation_speed
from common.scheme.trials import Experiment, Tally
from common.text import counted, size

_BYTES_PER_SHARE = 48  # at the peak of `reference.max_gain`
_MUCH_MEMORY = 2**31


def warnings_before(experiment: Experiment) -> Iterator[str]:
    """Yield the warnings that need no trials."""
    channel = experiment.assume or experiment.channel
    if experiment.has_rule:
        needed = _BYTES_PER_SHARE * len(channel.matrix) * 2**experiment.bits
        if needed > _MUCH_MEMORY:
            yield (
                f"if rule {experiment.scheme_name} splits messages, each job may need {size(needed)} of "
                f"memory at {experiment.bits} bits: use fewer bits if it runs out"
            )
    elif experiment.scheme == WHOLE_MESSAGE:
        model = model_of(channel)
        if confirmation_speed(model) < model.information / 10:
            accept, reject = confirmation_pair(model)
            yield (
                f"{WHOLE_MESSAGE} confirms a message with inputs {accept} and {reject}, which are hard to "
                "tell apart except by a rare output: blocks will be long, and may be erased"
            )


def warnings_from(experiment: Experiment, tally: Tally) -> Iterator[str]:
    """Yield the warnings about a rule's trials so far. Further trials do not change their texts."""
    if experiment.has_rule and tally.overruns:
        yield (
            f"rule {experiment.scheme_name} does not always converge: "
            f"a block of {counted(experiment.bits, 'bit')} that is still undecided "
            f"after {max(tally.lengths):,} uses is counted as an erasure"
        )
    if tally.disagreements:
        yield (
            f"rule {experiment.scheme_name} gave two answers for one state, so a real encoder and decoder "
            "would disagree, and the seed does not determine the results: take any randomness from "
            "state.shift, and keep nothing between calls"
        )
