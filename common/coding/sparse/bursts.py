"""Bursts: pop symbols from a stack of bits under p(x), send them, and push them back under p(x|y).

Popping m symbols removes m·H(X) bits, and pushing them back adds only m·H(X|Y), so the stack shrinks by
m·I(X;Y). Anyone who has the outputs and the remaining stack can undo both steps exactly.
"""

from functools import cached_property

import numpy as np

from common.coding._stack import AnsStack, EntropyModels
from common.coding.packing import Counts, Packing
from common.coding.sparse.rates import Rates
from common.scheme.model import Floats

_FLOOR = 2.0**-100  # for an impossible output, so that a wrong model costs bits and breaks nothing
_LEAST_PROBABILITY = 2.0**-24  # the resolution of the stack's models


def entropy_models(weights: Floats) -> EntropyModels:
    """Make one model of each row. The rows need not sum to 1."""
    order = (-weights).argsort(kind="stable").astype(np.uint8)
    return EntropyModels(order.tobytes(), np.sort(weights)[..., ::-1].tobytes(), weights.shape[-1])


class Bursts:
    """Burst coding for the channel model `matrix`. Symbols are packed, and counted in bytes."""

    piece = 2**18
    """The interval between progress updates within a burst, in bytes."""

    def __init__(self, matrix: Floats, input_pmf: Floats, packing: Packing) -> None:
        self.matrix = matrix
        self.input_pmf = input_pmf
        self.packing = packing
        self.rates = Rates.of(matrix, input_pmf, packing.group)

    # ---- The transmitter's two steps

    def take(self, stack: AnsStack, count: int) -> bytes:
        return stack.pop(self._prior, count)

    def put_back(self, stack: AnsStack, inputs: bytes, outputs: bytes) -> None:
        stack.push(self._posterior, inputs, given=outputs)

    # ---- The receiver's two steps, which undo them

    def recover(self, stack: AnsStack, outputs: bytes) -> bytes:
        return stack.pop(self._posterior, len(outputs), given=outputs, backwards=True)

    def restore(self, stack: AnsStack, inputs: bytes) -> None:
        stack.push(self._prior, inputs, backwards=True)

    # ---- For progress reports

    def gain(self, counts: Counts) -> float:
        """Estimate the bits that the stack shrinks by, for these transitions."""
        return float((counts * self._density).sum())

    @cached_property
    def _prior(self) -> EntropyModels:
        return entropy_models(self.packing.grouped(self.input_pmf))

    @cached_property
    def _posterior(self) -> EntropyModels:
        return entropy_models(self.packing.grouped(self.input_pmf * np.maximum(self.matrix.T, _FLOOR)))

    @cached_property
    def _density(self) -> Floats:
        likelihood = np.maximum(self.matrix, _FLOOR)
        density: Floats = np.log2(np.maximum(likelihood / (self.input_pmf @ likelihood), _LEAST_PROBABILITY))
        return density
