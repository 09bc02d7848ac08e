"""One block under a user's rule: the functions of reference.py, behind the kernel's interface."""

import math

import numpy as np

from common.channel import Channel
from common.scheme import reference
from common.scheme._kernel import shifts
from common.scheme.code import overrun_limit
from common.scheme.errors import IMPOSSIBLE, LOST, CodingError, RuleError
from common.scheme.model import Floats, Model
from common.scheme.rules import Rule, apply_rule, scheme_name
from common.scheme.runs import Run
from common.text import printable


class RulePosterior:
    """The masses of block `number` under a rule, with the methods of `_kernel.Posterior` and of `Runs`.

    With a `message`, it is the transmitter's. A step that fails changes nothing. Arrays are replaced and
    never modified, so a shallow copy is independent, and a rule may keep the states that it is given.
    """

    def __init__(
        self, rule: Rule, channel: Channel, prior: Floats, seed: int, message: int | None, number: int = 0
    ) -> None:
        self.rule = rule
        self._channel = channel
        self._seed = seed
        self._message = message
        self._number = number
        self._masses: Floats = prior / prior.sum()
        self._bits = math.ceil(-math.log2(self._masses[self._masses > 0].min()))  # of the rarest message
        self._pending: tuple[reference.State, reference.Assignment] | None = None
        self.uses = 0

    def shift(self, u: float | None = None) -> None:
        """Apply the rule for this use, unless that is done. The shift is `u`, or else the seed's next."""
        if self._message is not None and not self._masses[self._message]:
            raise CodingError(LOST)
        if self._pending is None:
            if u is None:
                (u,) = shifts(self._seed, self._number, self.uses, 1)
            self._masses.flags.writeable = False
            state = reference.State(self._masses.view(), u, self.uses, self._channel)
            self._pending = state, apply_rule(self.rule, state)

    def is_repeatable(self) -> bool:
        """Apply the rule again, as the other end would, and return whether it gives the same assignment."""
        assert self._pending is not None
        state, assignment = self._pending
        return np.array_equal(apply_rule(self.rule, state), assignment)

    def send(self) -> int:
        """Return the transmitter's input, after a shift."""
        assert self._pending is not None and self._message is not None
        return reference.send(*self._pending, self._message)

    def update(self, y: int) -> None:
        """Update the masses with the output, after a shift."""
        assert self._pending is not None
        try:
            self._masses = reference.update(*self._pending, y)
        except ZeroDivisionError:
            raise CodingError(IMPOSSIBLE) from None
        self._pending = None
        self.uses += 1

    @property
    def doubt(self) -> float:
        """The mass of all messages but the likeliest."""
        return reference.doubt(self._masses)

    def is_sure(self, epsilon: float) -> bool:
        return self.doubt <= epsilon

    def check_progress(self, model: Model, epsilon: float) -> None:
        """Raise RuleError if the block is far past the length that reaching `epsilon` should take."""
        if self.uses >= overrun_limit(model, self._bits, epsilon):
            raise RuleError(
                f"rule {printable(scheme_name(self.rule))} does not converge: after {self.uses:,} uses, "
                f"far more than a block should take, the doubt is still {self.doubt:.3g}"
            )

    def estimate(self) -> tuple[int, float]:
        best = int(self._masses.argmax())
        return best, self.probability(best)

    def probability(self, message: int) -> float:
        return float(self._masses[message])

    def log2_probability(self, message: int) -> float:
        mass = self.probability(message)
        return math.log2(mass) if mass else -math.inf

    def covering(self, messages: int) -> list[Run]:
        """List all the messages as runs, joining neighbours of equal mass."""
        firsts = np.flatnonzero(np.diff(self._masses, prepend=-1))
        counts = np.diff(firsts, append=messages)
        return list(map(Run, firsts.tolist(), counts.tolist(), (self._masses[firsts] * counts).tolist()))
