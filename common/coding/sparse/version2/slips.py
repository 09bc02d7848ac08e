"""Correction of *slips*: places where a link lost or inserted symbols, which shifts all later outputs.

The transmitter has both the inputs and the outputs. It finds each slip, pushes its inputs back against the
realigned outputs, and pushes the list of slips on top, where the receiver pops it first.
"""

from itertools import pairwise

import numpy as np

from common.channel.portable import LN2, log, total
from common.coding._stack import AnsStack
from common.coding.sparse.bursts import entropy_models
from common.coding.sparse.version2._slips import BIT, PROOF, find_slips
from common.scheme.model import Floats

Slip = tuple[int, int]
"""A pair (start, offset): from input `start` on, the output of input i is at position i + `offset`."""

_FAIR = entropy_models(np.ones(2))
_DISTRUST = 1 / 4  # the weight of pure noise in the model, so that extra noise does not look like a slip


class SlipFinder:
    """A slip detector. Its scores, log₂ p(y|x) / p(y), sum upward only along the correct alignment."""

    def __init__(self, matrix: Floats, input_pmf: Floats) -> None:
        joint = input_pmf[:, None] * matrix
        scores = log(_DISTRUST + (1 - _DISTRUST) * matrix / total(joint, 0)) * (BIT / LN2)
        self._scores = np.floor(scores).astype(np.int32)
        self._rise = float(total((joint * scores).ravel()))

    def allow_for_echoes(self, inputs: bytes, outputs: bytes) -> None:
        """Adjust the scores for echoes, given a sample of aligned symbols.

        With an echo, the scores may also sum upward along neighbouring alignments. Lower them until those
        sums fall, unless they rise too similarly to the correct one to be announced apart.
        """
        x, y = np.frombuffer(inputs, np.uint8), np.frombuffer(outputs, np.uint8)
        echo = max(self._scores[x, np.roll(y, offset)].mean() for offset in (-2, -1, 1, 2))
        if -0.5 * self._rise < echo < 0.6 * self._rise:
            excess = int((self._rise + echo) / 2)
            self._scores = self._scores - excess
            self._rise = self._rise - excess

    def find(self, inputs: bytes, outputs: bytes) -> list[Slip]:
        return find_slips(self._scores, inputs, outputs, int(4 * PROOF / max(self._rise, 1 / 16)) + 16)


def realigned(outputs: bytes, slips: list[Slip]) -> bytes:
    """Return the output of each input, or 0 where it would lie beyond either end.

    >>> realigned(b"abdefXg", [(3, -1), (6, 0)])
    b'abddefg'
    """
    if not slips:
        return outputs
    aligned = bytearray(len(outputs))
    count = len(outputs)
    for (start, offset), (end, _) in pairwise([(0, 0), *slips, (count, 0)]):
        start, end = max(start, -offset), min(end, count - offset, count)
        if start < end:
            aligned[start:end] = outputs[start + offset : end + offset]
    return bytes(aligned)


def push_slips(stack: AnsStack, slips: list[Slip], uses: int) -> None:
    """Push a nonempty list of slips: their number, and each one's distance from the last and its size."""
    digits = [_golomb(len(slips) - 1, 0)]
    order = _order(uses, len(slips))
    for (last, last_offset), (start, offset) in pairwise([(0, 0), *slips]):
        size = offset - last_offset
        digits += _golomb(start - last, order), _golomb(abs(size) - 1, 1), "1" if size < 0 else "0"
    stack.push(_FAIR, bytes(map(int, "".join(digits))), backwards=True)


def pop_slips(stack: AnsStack, uses: int) -> list[Slip]:
    """Undo `push_slips`. Raises OverflowError for a list that no transmitter can have pushed."""
    count = _pop_golomb(stack, 0) + 1
    slips = []
    start = 0
    offset = 0
    if count > uses:
        raise OverflowError
    for _ in range(count):
        start += _pop_golomb(stack, _order(uses, count))
        size = _pop_golomb(stack, 1) + 1
        offset += -size if stack.pop(_FAIR, 1)[0] else size
        if start > uses:
            raise OverflowError
        slips.append((start, offset))
    return slips


def _order(uses: int, slips: int) -> int:
    return (uses // slips // 2).bit_length()


def _golomb(number: int, order: int) -> str:
    """Write the exponential Golomb code of that order.

    >>> [_golomb(number, 1) for number in range(4)]
    ['10', '11', '0100', '0101']
    """
    digits = f"{number + 2**order:b}"
    return "0" * (len(digits) - 1 - order) + digits


def _pop_golomb(stack: AnsStack, order: int) -> int:
    length = order
    number = 1
    while not stack.pop(_FAIR, 1)[0]:
        length += 1
        if length > 32:
            raise OverflowError
    for digit in stack.pop(_FAIR, length):
        number = 2 * number + digit
    return number - (1 << order)
