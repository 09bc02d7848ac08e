"""Monte-Carlo trials of a scheme at one operating point."""

import threading
import time
from array import array
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from common.channel import Channel
from common.scheme._kernel import Trials
from common.scheme.code import (
    DEFAULT_EPSILON,
    FINE_TRIM,
    MAX_BITS,
    MAX_GAIN,
    NODE_BYTES,
    WHOLE_MESSAGE,
    Code,
    overrun_limit,
    read_epsilon,
    real_number,
    whole_number,
)
from common.scheme.coders import model_of
from common.scheme.rule_trials import RuleTrials
from common.scheme.rules import Scheme, read_rule, scheme_name
from common.scheme.tally import Tally, Weights, exact_sum
from common.text import size

__all__ = ["Experiment", "Tally", "Weights"]

_BATCH = 2**14  # trials in one call of the kernel, which keeps a record for each
_ENDING = np.dtype([("uses", "i8"), ("doubt", "f8"), ("given_up", "i8")])


@dataclass(frozen=True)
class Experiment:
    """One operating point: random messages of `bits` bits, sent by a built-in `scheme` or a rule.

    A block takes exactly `uses` uses or, if that is None, runs until one message holds all but `epsilon` of
    the mass. With a `threshold`, the decoder erases unless a message's mass is above it (the paper's
    Remark 2). Both ends use `assume` as their model of the channel, if it is given. With `rare`, each trial
    also yields a weight, which estimates error probabilities too small to count.

    >>> tally = Experiment(Channel.parse("bsc:0.1"), bits=100).run(0, 50)
    >>> tally.errors, 190 < tally.uses / 50 < 230
    (0, True)
    """

    channel: Channel
    bits: int
    uses: int | None = None
    epsilon: float = DEFAULT_EPSILON
    scheme: Scheme = MAX_GAIN
    threshold: float | None = None
    seed: int = 0
    trim: bool = True
    assume: Channel | None = None
    rare: bool = False

    def __post_init__(self) -> None:
        code = self._code()
        vars(self).update(  # as plain numbers, so that they can be written as JSON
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
        if not self.has_rule and (needed := code.least_nodes * NODE_BYTES) > code.memory:
            raise ValueError(
                f"a block of {code.bits:,} bits on this channel needs a tree of over {size(needed)}, "
                f"and the limit is {size(code.memory)}: use shorter blocks"
            )

    @property
    def has_rule(self) -> bool:
        """Whether the scheme is a user's function."""
        return callable(self.scheme)

    @property
    def scheme_name(self) -> str:
        """The name of the built-in scheme, or of the rule."""
        return scheme_name(self.scheme)

    @property
    def obstacle_to_rare(self) -> str | None:
        """The reason why `rare` cannot be used here, or None if it can."""
        if self.has_rule:
            return (
                f"for the rule {self.scheme_name}: if it splits no message, the estimate is mean_doubt, "
                "in the JSON or CSV"
            )
        if self.uses is not None and self.scheme == WHOLE_MESSAGE:
            return "at fixed length, where the mean doubt needs about as many trials as counting errors does"
        if self.uses is not None:
            return "at fixed length, where `analyze --block-length` (below_half) computes them instead"
        if self.assume is not None:
            return "with a channel to assume: the method needs the ends' model to be the real channel"
        if self.scheme not in (MAX_GAIN, WHOLE_MESSAGE):
            return f"for the baseline {self.scheme}: the method is for {MAX_GAIN} and {WHOLE_MESSAGE} only"
        if self.threshold is not None and self.threshold >= 1 - self.epsilon:
            return "with a threshold of 1 - epsilon or more, which erases blocks that have stopped"
        return None

    @property
    def expected_uses(self) -> float:
        """The approximate length of a block."""
        return self._code().expected_uses

    @property
    def gain(self) -> float:
        """The bits that the true message gains in a use: I(X;Y), or less under a wrong model."""
        model = model_of(self.assume or self.channel)
        joint = np.diff(model.edges) * self.channel.matrix[model.symbols].T
        with np.errstate(divide="ignore"):
            return float(joint[joint > 0] @ np.log2(model.ratio[joint > 0]))

    def run(
        self, first: int, count: int, stop: threading.Event | None = None, max_errors: int | None = None
    ) -> Tally:
        """Run `count` trials from number `first` on. A built-in scheme releases the GIL; a rule holds it.

        The trials end early once `stop` is set, or with the one that makes `max_errors` errors.
        """
        first = whole_number("first", first, 0, 2**62)
        count = whole_number("count", count, 0, 2**62)
        code = self._code()
        real = None if self.assume is None else model_of(self.channel)
        threshold = -1 if self.threshold is None else self.threshold
        stopped = (stop or threading.Event()).is_set
        if (rule := read_rule(self.scheme, self.bits)) is not None:
            rule_trials = RuleTrials(rule, code, self.assume or self.channel, real or code.model, threshold)
            return rule_trials.run(first, count, stopped, max_errors)

        trials = Trials(code, real)
        tally = Tally()
        while tally.trials < count and tally.errors != max_errors and not trials.stopped:
            start = first + tally.trials
            errors_left = -1 if max_errors is None else max_errors - tally.errors
            began = time.thread_time()
            counts = trials.run(start, min(count - tally.trials, _BATCH), threshold, stopped, errors_left)
            seconds = time.thread_time() - began
            endings = np.frombuffer(trials.endings, _ENDING)
            tally += Tally(
                errors=counts["erasures"] + counts["undetected"],
                seconds=seconds,
                lengths=Counter(endings["uses"].tolist()),
                weights=self._weigh(trials, start, stopped) if self.rare else Weights(),
                total_doubt=exact_sum(endings["doubt"]),
                inputs=Counter(dict(enumerate(array("q", trials.inputs)))),
                **counts,
            )
        return tally

    def _weigh(self, trials: Trials, first: int, stopped: Callable[[], bool]) -> Weights:
        """Estimate the error probability from each trial of the kernel's last run."""
        endings = np.frombuffer(trials.endings, _ENDING)
        if self.scheme == WHOLE_MESSAGE:  # the posterior is exact, so the doubt is the probability of error
            return Weights.of(np.where(endings["given_up"], 1, endings["doubt"]).tolist())
        return Weights.of(array("d", trials.weigh(first, len(endings), stopped)))

    def _code(self) -> Code:
        """Build the code. For a rule, it is that of the paper's scheme, whose limits then apply."""
        model = model_of(self.channel if self.assume is None else self.assume)
        bits = whole_number("bits", self.bits, 1, MAX_BITS)
        scheme = self.scheme_name if read_rule(self.scheme, bits) is None else MAX_GAIN
        trim = FINE_TRIM if self.trim else 0
        if self.uses is not None:
            return Code(model, bits, self.seed, self.uses, None, scheme, trim)
        epsilon = read_epsilon(self.epsilon)
        limit = overrun_limit(model, bits, epsilon, scheme)
        return Code(model, bits, self.seed, limit, epsilon, scheme, trim)
