"""Monte-Carlo trials of the real kernel, at one operating point."""

import threading
import time
from dataclasses import dataclass, fields

from common.channel import Channel
from common.scheme._kernel import Trials
from common.scheme.code import (
    DEFAULT_EPSILON,
    FINE_TRIM,
    MAX_BITS,
    SCHEMES,
    Code,
    overrun_limit,
    read_epsilon,
    real_number,
    whole_number,
)
from common.scheme.coders import model_of


@dataclass(frozen=True)
class Tally:
    """What some trials came to. Tallies add."""

    trials: int = 0
    errors: int = 0
    """Erasures and undetected errors together."""
    erasures: int = 0
    """No decision: no message was above the threshold, or the block overran."""
    undetected: int = 0
    """A wrong message was decoded."""
    below_half: int = 0
    """The true message ended with S_n ≤ 1/2."""
    overruns: int = 0
    """A variable-length block was cut off, far past its expected length."""
    uses: int = 0
    seconds: float = 0.0
    """CPU time."""
    peak_nodes: int = 0

    def __add__(self, other: "Tally") -> "Tally":
        sums = {field.name: getattr(self, field.name) + getattr(other, field.name) for field in fields(self)}
        return Tally(**sums | {"peak_nodes": max(self.peak_nodes, other.peak_nodes)})


@dataclass(frozen=True)
class Experiment:
    """Random messages of `bits` bits, sent in exactly `uses` uses or else until the doubt is `epsilon`.

    With a `threshold`, the decoder erases unless a message's mass is above it (the paper's Remark 2).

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

    def __post_init__(self) -> None:
        code = self._code()
        vars(self).update(  # as plain numbers, which JSON takes
            bits=code.bits,
            uses=None if self.uses is None else code.max_uses,
            epsilon=code.epsilon or self.epsilon,
            threshold=None if self.threshold is None else real_number("threshold", self.threshold, 0, 1),
            seed=code.seed,
        )

    @property
    def expected_uses(self) -> float:
        return self._code().expected_uses

    def run(self, first: int, count: int, stop: threading.Event | None = None) -> Tally:
        """Run `count` trials from number `first` on, without the GIL, or those that end before `stop`."""
        first, count = whole_number("first", first, 0, 2**62), whole_number("count", count, 0, 2**62)
        trials = Trials(self._code())
        began = time.thread_time()
        threshold = -1 if self.threshold is None else self.threshold
        counts = trials.run(first, count, threshold, (stop or threading.Event()).is_set)
        errors = counts["erasures"] + counts["undetected"]
        return Tally(errors=errors, seconds=time.thread_time() - began, **counts)

    def _code(self) -> Code:
        model, trim = model_of(self.channel), FINE_TRIM if self.trim else 0
        bits = whole_number("bits", self.bits, 1, MAX_BITS)
        if self.uses is not None:
            return Code(model, bits, self.seed, self.uses, None, self.scheme, trim)
        epsilon = read_epsilon(self.epsilon)
        return Code(model, bits, self.seed, overrun_limit(model, bits, epsilon), epsilon, self.scheme, trim)
