"""Bursts over a learnt link, which may have memory and may slip.

A burst can be pushed back under any distribution that the receiver can also compute. When the receiver
recovers an input, it knows all the outputs and the earlier inputs. The predictor conditions on those, so the
stack shrinks at the link's full information rate. Where that gains nothing, the much faster tables of
`AdaptiveBursts` are used.
"""

from dataclasses import dataclass

import numpy as np

from common.coding._stack import AnsStack
from common.coding.packing import Packing
from common.coding.sparse.adaptive import AdaptiveBursts
from common.coding.sparse.bursts import entropy_models
from common.coding.sparse.version2._predictor import Predictor
from common.coding.sparse.version2.slips import SlipFinder, pop_slips, push_slips, realigned
from common.scheme.model import Floats

_MOST_USES = 2**23  # in a burst
_MOST_DECISIONS = 2**25  # in a burst; the transmitter holds two bytes for each
_PREDICTED, _SLIPPED = 1, 2  # flags, pushed on top of a burst
_FLAGS = entropy_models(np.array([16.0, 2, 1, 1]))
_TRIAL_PIECE = 2**12
_TRIAL_PIECES = 4
_TRIAL_SHARE = 128
_WORTH_ITS_TIME = 1e-3  # the least relative gain in rate for which the predictor is used


@dataclass
class SlipCount:
    """A counter of corrected slips, shared by all the bursts of a transfer."""

    corrected: int = 0


def longest_burst(packing: Packing) -> int:
    """Return the most bytes of packed symbols that a burst may have."""
    return min(_MOST_USES, _MOST_DECISIONS // (packing.inputs.size - 1).bit_length()) // packing.group


class LinkBursts(AdaptiveBursts):
    """Burst coding that corrects slips. For each burst, a new predictor is trained on `taught` symbols."""

    def __init__(
        self,
        matrix: Floats,
        input_pmf: Floats,
        pilots: float,
        packing: Packing,
        taught: tuple[bytes, bytes],
        slips: SlipCount,
    ) -> None:
        super().__init__(matrix, input_pmf, pilots, packing)
        self._taught = taught
        self._slips = slips
        self.memory = matrix.nbytes + 2 * len(taught[0])
        """The approximate bytes that the receiver holds for these bursts, besides their outputs."""
        self.rate = self.rates.information
        """The expected bits removed from the stack per byte, including the predictor's gain."""

    def put_back(self, stack: AnsStack, inputs: bytes, outputs: bytes) -> None:
        x, y = self.packing.inputs.unpack(inputs), self.packing.outputs.unpack(outputs)
        finder = SlipFinder(self.matrix, self.input_pmf)
        finder.allow_for_echoes(*self._taught)
        if slips := finder.find(x, y):
            y = realigned(y, slips)
            outputs = self.packing.outputs.pack(y)
        tables, table_bits = self.choose_tables(inputs, outputs)
        predicted = False
        if self._is_promising(inputs, outputs):
            decisions, bits = self._predictor().predict(x, y)
            predicted = bits < table_bits
        if predicted:
            stack.push_decisions(decisions)
        else:
            self.push_under(tables, stack, inputs, outputs)
        if slips:
            push_slips(stack, slips, len(x))
        stack.push(_FLAGS, bytes([_PREDICTED * predicted + _SLIPPED * bool(slips)]))
        self._slips.corrected += len(slips)

    def recover(self, stack: AnsStack, outputs: bytes) -> bytes:
        [flags] = stack.pop(_FLAGS, 1)
        y = self.packing.outputs.unpack(outputs)
        if flags & _SLIPPED:
            slips = pop_slips(stack, len(y))
            self._slips.corrected += len(slips)
            y = realigned(y, slips)
            outputs = self.packing.outputs.pack(y)
        if flags & _PREDICTED:
            return self.packing.inputs.pack(self._predictor().recover(stack, y))
        return super().recover(stack, outputs)

    def _predictor(self) -> Predictor:
        predictor = Predictor(*self.packing.shape)
        predictor.learn(*self._taught)
        return predictor

    def _is_promising(self, inputs: bytes, outputs: bytes) -> bool:
        """Return whether, on samples of a burst, the predictor beats both the tables and its own counts."""
        packing = self.packing
        piece = _TRIAL_PIECE // self.packing.group
        pieces = max(len(inputs) // (piece * _TRIAL_SHARE), _TRIAL_PIECES)
        starts = range(0, len(inputs), max(len(inputs) // pieces, piece))
        inputs, outputs = (b"".join(each[at : at + piece] for at in starts) for each in (inputs, outputs))
        bits, plain_bits = self._predictor().learn(
            packing.inputs.unpack(inputs), packing.outputs.unpack(outputs)
        )
        saved = min(plain_bits, self.choose_tables(inputs, outputs)[1]) - bits
        return saved > 4 + _WORTH_ITS_TIME * len(inputs) * self.rate
