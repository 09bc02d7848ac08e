"""Bursts over a learnt link, which may have memory and may slip.

A burst can be put back under any law that the receiver can work out too. As the receiver recovers an input,
it has all the outputs and the inputs before. The predictor uses all of that, and so the stack shrinks at the
link's whole information rate. Where that gains nothing, the far quicker tables of `AdaptiveBursts` serve.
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

_MOST_USES, _MOST_DECISIONS = 2**23, 2**25  # in a burst; the transmitter holds two bytes for each decision
_PREDICTED, _SLIPPED = 1, 2  # flags, which lie on top of a burst
_FLAGS = entropy_models(np.array([16.0, 2, 1, 1]))
_TRIAL_PIECE, _TRIAL_PIECES, _TRIAL_SHARE = 2**12, 4, 128
_WORTH_ITS_TIME = 1e-3  # of the rate


@dataclass
class SlipCount:
    """All the bursts of a transfer add to this."""

    mended: int = 0


def longest_burst(packing: Packing) -> int:
    """Return the most bytes of packed symbols that a burst may have."""
    return min(_MOST_USES, _MOST_DECISIONS // (packing.inputs.size - 1).bit_length()) // packing.group


class LinkBursts(AdaptiveBursts):
    """The predictor starts each burst from the inputs and outputs that it is `taught`."""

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
        self._taught, self._slips = taught, slips
        self.memory = matrix.nbytes + 2 * len(taught[0])
        """The receiver holds about this many bytes for these bursts, besides their outputs."""
        self.rate = self.rates.information
        """A byte should take this many bits off the stack, with what the predictor gains."""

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
        self._slips.mended += len(slips)

    def recover(self, stack: AnsStack, outputs: bytes) -> bytes:
        [flags], y = stack.pop(_FLAGS, 1), self.packing.outputs.unpack(outputs)
        if flags & _SLIPPED:
            slips = pop_slips(stack, len(y))
            self._slips.mended += len(slips)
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
        """Try the predictor on some pieces of a burst. It must beat both the tables and its own counts."""
        packing, piece = self.packing, _TRIAL_PIECE // self.packing.group
        pieces = max(len(inputs) // (piece * _TRIAL_SHARE), _TRIAL_PIECES)
        starts = range(0, len(inputs), max(len(inputs) // pieces, piece))
        inputs, outputs = (b"".join(each[at : at + piece] for at in starts) for each in (inputs, outputs))
        bits, plain_bits = self._predictor().learn(
            packing.inputs.unpack(inputs), packing.outputs.unpack(outputs)
        )
        saved = min(plain_bits, self.choose_tables(inputs, outputs)[1]) - bits
        return saved > 4 + _WORTH_ITS_TIME * len(inputs) * self.rate
