"""Bursts over a channel that is only roughly known, and may change at any time.

Pilots are few, but the receiver learns every input as it decodes a burst, which it does backwards. So a burst
is divided into *stretches*, and each is pushed back under a p(x|y) estimated from the stretches after it.
There are four such estimates, the *guesses*, with memories from long to none. The transmitter picks the best,
and pushes its choice too. The last guess ignores the output, so even an outage barely grows the stack.
"""

import math

import numpy as np

from common.coding._stack import AnsStack, EntropyModels
from common.coding.packing import Counts, Packing
from common.coding.sparse.bursts import Bursts, entropy_models
from common.coding.sparse.estimator import dependence
from common.scheme.model import Floats

_STRETCH_USES, _STRETCH_BITS = 2**14, 2**12  # lower bounds on the size of a stretch
_KEPT = np.array([1, 3 / 4, 0, 0])[:, None, None]  # the decay of each guess's counts per stretch
_HEEDED = np.array([1, 1, 1, 0])[:, None, None]

Tables = list[tuple[slice, int, Floats]]
"""For each stretch, last to first: its slice, the index of its guess, and that guess."""


class AdaptiveBursts(Bursts):
    """Bursts with adaptive posteriors, starting from a `matrix` estimated from `pilots` pilots."""

    piece = 2**14

    def __init__(self, matrix: Floats, input_pmf: Floats, pilots: float, packing: Packing) -> None:
        super().__init__(matrix, input_pmf, packing)
        self._pilots = pilots
        uses = max(_STRETCH_USES, matrix.size)
        self._stretch = max(uses // packing.group, int(_STRETCH_BITS / self.rates.information))

    def put_back(self, stack: AnsStack, inputs: bytes, outputs: bytes) -> None:
        self.push_under(self.choose_tables(inputs, outputs)[0], stack, inputs, outputs)

    def choose_tables(self, inputs: bytes, outputs: bytes) -> tuple[Tables, float]:
        """Pick the best guess for each stretch. Return those, and the cost of the inputs in bits."""
        guesses = self._first_guesses()
        chosen = []
        nats = 0.0
        for stretch in reversed(self._stretches(len(outputs))):
            counts = self.packing.count(inputs[stretch], outputs[stretch]).T
            weights = self._weights(guesses)
            odds = self._odds(stretch)
            posteriors = np.maximum(weights / weights.sum(axis=2, keepdims=True), 2.0**-24)
            fits = (counts * np.log(posteriors)).sum(axis=(1, 2))
            best = int((fits + np.log(odds)).argmax())
            chosen.append((stretch, best, weights[best].copy()))
            guesses = guesses * _KEPT + counts
            nats = nats - fits[best]
        return chosen, nats / math.log(2)

    def push_under(self, tables: Tables, stack: AnsStack, inputs: bytes, outputs: bytes) -> None:
        for stretch, best, posterior in reversed(tables):
            x = self.packing.inputs.unpack(inputs[stretch])
            stack.push(entropy_models(posterior), x, given=self.packing.outputs.unpack(outputs[stretch]))
            stack.push(self._choices(stretch), bytes([best]))

    def recover(self, stack: AnsStack, outputs: bytes) -> bytes:
        guesses = self._first_guesses()
        inputs = []
        for stretch in reversed(self._stretches(len(outputs))):
            [best] = stack.pop(self._choices(stretch), 1)
            y = self.packing.outputs.unpack(outputs[stretch])
            x = stack.pop(entropy_models(self._weights(guesses)[best]), len(y), given=y, backwards=True)
            inputs.append(self.packing.inputs.pack(x))
            guesses = guesses * _KEPT + self.packing.count(inputs[-1], outputs[stretch]).T
        return b"".join(reversed(inputs))

    def gain(self, counts: Counts) -> float:
        statistic, freedom = dependence(counts[None].astype(np.float64))
        return max(statistic - freedom, 0) / math.log(4)

    def _stretches(self, count: int) -> list[slice]:
        return [slice(start, min(start + self._stretch, count)) for start in range(0, count, self._stretch)]

    def _first_guesses(self) -> Floats:
        """Return the initial counts, by guess, output and input, as implied by the pilots."""
        return np.stack([self._pilots * (self.input_pmf * self.matrix.T)] * len(_KEPT))

    def _weights(self, guesses: Floats) -> Floats:
        weights: Floats = guesses * _HEEDED + self.input_pmf
        return weights

    def _odds(self, stretch: slice) -> Floats:
        """Return the prior weights of the guesses. The usual one must cost very little in a short stretch."""
        return np.array([32 * self._stretch, *[stretch.stop - stretch.start] * 3], np.float64)

    def _choices(self, stretch: slice) -> EntropyModels:
        return entropy_models(self._odds(stretch))
