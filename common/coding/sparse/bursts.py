"""A burst: take symbols off a stack of bits under p(x), send them, and put them back under p(x|y).

Taking m symbols removes m·H(X) bits, and putting them back adds only m·H(X|Y), so the stack shrinks by
m·I(X;Y). Both steps can be undone exactly, by anyone who has the outputs and the stack that was left.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from common.coding._stack import Laws, Stack
from common.coding.packing import Counts, Packing
from common.coding.sparse.schedule import Rates, leg
from common.scheme.model import Floats

_FLOOR = 2.0**-100  # for an impossible output, so that a wrong model costs bits and breaks nothing
_MOST_SURPRISE = 2.0**-24  # the least probability that a stack deals in


def laws_of(weights: Floats) -> Laws:
    """One law for each row. The rows need not sum to 1."""
    order = (-weights).argsort(kind="stable").astype(np.uint8)
    return Laws(order.tobytes(), np.sort(weights)[..., ::-1].tobytes(), weights.shape[-1])


class Bursts:
    """Over a channel that is taken to be `matrix`. Symbols are packed, and counted in bytes."""

    piece = 2**18
    """The bytes of a burst after which its progress is looked at."""

    def __init__(self, matrix: Floats, input_pmf: Floats, packing: Packing) -> None:
        self.matrix, self.input_pmf, self.packing = matrix, input_pmf, packing
        self.rates = Rates.of(matrix, input_pmf, packing.group)

    def schedule(self, bits: int, ask_above: int) -> Iterator[int]:
        """The size of each burst before the next report, for a stack of `bits`."""
        return leg(self.rates, bits, ask_above)

    # ---- The transmitter's two steps

    def take(self, stack: Stack, count: int) -> bytes:
        return stack.pop(self._prior, count)

    def put_back(self, stack: Stack, inputs: bytes, outputs: bytes) -> None:
        stack.push(self._posterior, inputs, given=outputs)

    # ---- The receiver's, which undo them

    def recover(self, stack: Stack, outputs: bytes) -> bytes:
        return stack.pop(self._posterior, len(outputs), given=outputs, backwards=True)

    def restore(self, stack: Stack, inputs: bytes) -> None:
        stack.push(self._prior, inputs, backwards=True)

    # ---- For those who watch

    def gain(self, counts: Counts) -> float:
        """About how many bits the stack shrinks by, for these transitions."""
        return float((counts * self._density).sum())

    @cached_property
    def _prior(self) -> Laws:
        return laws_of(self.packing.grouped(self.input_pmf))

    @cached_property
    def _posterior(self) -> Laws:
        return laws_of(self.packing.grouped(self.input_pmf * np.maximum(self.matrix.T, _FLOOR)))

    @cached_property
    def _density(self) -> Floats:
        likelihood = np.maximum(self.matrix, _FLOOR)
        density: Floats = np.log2(np.maximum(likelihood / (self.input_pmf @ likelihood), _MOST_SURPRISE))
        return density
