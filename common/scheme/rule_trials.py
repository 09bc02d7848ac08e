"""Monte-Carlo trials of a user's rule, with the same messages, shifts and noise as the kernel's trials."""

import time
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from common.channel import Channel
from common.scheme._kernel import Noise, trial_message
from common.scheme.code import Code
from common.scheme.confirmation import MAJORITY
from common.scheme.errors import IMPOSSIBLE, CodingError, RuleError
from common.scheme.model import Model
from common.scheme.rule_posterior import RulePosterior
from common.scheme.rules import Rule
from common.scheme.tally import Tally, exact_sum


@dataclass(frozen=True)
class RuleTrials:
    """The counterpart of kernel/trials.pxi for a rule. The ends use `assumed`, and the noise is `real`."""

    rule: Rule
    code: Code
    assumed: Channel
    real: Model
    threshold: float

    def run(self, first: int, count: int, stopped: Callable[[], bool], max_errors: int | None) -> Tally:
        """Run `count` trials from number `first` on. End early on `stopped()`, or at `max_errors` errors."""
        began = time.thread_time()
        tally = Tally()
        while tally.trials < count and tally.errors != max_errors:
            trial = self._trial(first + tally.trials, stopped)
            if trial is None:
                break
            tally += trial
        return replace(tally, seconds=time.thread_time() - began)

    def _trial(self, number: int, stopped: Callable[[], bool]) -> Tally | None:
        """Send one message, and count the outcome. Return None if the trial was stopped."""
        code = self.code
        message = trial_message(code.seed, number, code.bits)
        noise = Noise(self.real, code.seed, number)
        block = RulePosterior(self.rule, self.assumed, np.ones(2**code.bits), code.seed, message, number)
        sent: list[int] = []
        disagreements = 0
        sure = failed = False
        while not (sure or failed) and len(sent) < code.max_uses:
            if stopped():
                return None
            try:
                block.shift()
                disagreements += number == 0 and not block.is_repeatable()
                sent.append(block.send())
                block.update(self._output(noise, sent[-1]))
            except RuleError:
                raise
            except CodingError:  # an impossible output, or the message's mass has underflowed
                failed = True
            sure = not failed and code.epsilon is not None and block.is_sure(code.epsilon)

        overrun = code.epsilon is not None and not (sure or failed)
        decoded, mass = block.estimate()
        erased = failed or overrun or mass <= self.threshold
        undetected = not erased and decoded != message
        uses = code.max_uses if code.epsilon is None else len(sent)
        return Tally(
            trials=1,
            errors=erased + undetected,
            erasures=int(erased),
            undetected=int(undetected),
            below_half=int(failed or block.probability(message) <= MAJORITY),
            overruns=int(overrun),
            disagreements=disagreements,
            uses=uses,
            lengths=Counter([uses]),
            total_doubt=exact_sum([block.doubt]),
            inputs=Counter(sent),
        )

    def _output(self, noise: Noise, x: int) -> int:
        """Send x over the real channel. Raise CodingError if the assumed one cannot give that output."""
        (y,) = noise.corrupt(bytes([x]))
        if not self.assumed.matrix[x, y]:
            raise CodingError(IMPOSSIBLE)
        return y
