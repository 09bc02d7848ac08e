"""Reports in version 2: a number and its checksum, sent with a forward code in one round trip.

Every process decodes a report from the outputs, including the transmitter, so all three know at the same
time whether it arrived.
"""

import math
import zlib

import numpy as np

from common.channel.portable import LN2, log, total
from common.coding._stack import AnsStack
from common.coding.sparse.bursts import Bursts, entropy_models
from common.coding.sparse.version2._trellis import CODEBOOK, MEMORY, Trellis

MOST_USES = 2**25
"""The limit on a report's uses. A channel that would need more is refused."""
_CODEBOOK_STREAM = 2**33  # beyond those of segments and pilots
_FLOOR = 2.0**-12  # uniform noise added to the model, so that no output rules out a path
_HIGHEST_COST = 1023
_HIGHEST_RATE = 4.0  # bits per use; above this, a step's bit would depend on one or two uses


def cutoff_rate(bursts: Bursts) -> float:
    """Return R₀, in bits a use. Below it, a trellis code's errors fall exponentially with its memory."""
    overlaps = total(bursts.input_pmf[:, None] * np.sqrt(bursts.matrix), 0)
    return max(-float(log(total(overlaps * overlaps))) / LN2, 2.0**-40)


def uses_for(bits: int, cutoff: float) -> float:
    """Return the uses for a report of `bits` bits, checksum included, so that about 1% of reports are lost.

    A longer report has more steps at which to fail, and so must stay further below the cutoff rate.
    """
    steps = bits + MEMORY
    return steps * max(steps.bit_length() + 4, 12) / (MEMORY + 1) / min(cutoff, _HIGHEST_RATE)


class TrellisCode:
    """The codebook and branch costs for the channel and input pmf of `bursts`."""

    def __init__(self, bursts: Bursts, seed: int) -> None:
        self.seed = seed
        self.packing = bursts.packing
        self.cutoff = cutoff_rate(bursts)
        supply = AnsStack(b"", seed, _CODEBOOK_STREAM, 0)
        self.codebook = supply.pop(entropy_models(bursts.input_pmf), CODEBOOK)
        costs = -log(bursts.matrix.T + _FLOOR / bursts.matrix.shape[1])
        costs -= costs.min(axis=1, keepdims=True)
        whole = np.rint(costs * (_HIGHEST_COST / max(costs.max(), 2.0**-40))).astype(np.uint16)
        self.costs = whole.take(np.frombuffer(self.codebook, np.uint8), axis=1)


class Codeword:
    """The encoder and decoder of report `number`, of `bits` bits. Only the transmitter knows `value`."""

    def __init__(self, code: TrellisCode, number: int, bits: int, check_bits: int, value: int | None) -> None:
        self._code = code
        self._bits = bits
        self._check_bits = check_bits
        self._value = value
        self._steps = bits + check_bits + MEMORY
        self._trellis = Trellis(self._steps, code.seed, number)

    def size(self, redundancy: float) -> int:
        """Return the bytes of packed symbols to send at first."""
        uses = uses_for(self._bits + self._check_bits, self._code.cutoff)
        return math.ceil(uses * redundancy / self._code.packing.group)

    def inputs(self, count: int) -> bytes:
        """Return the next `count` bytes of packed inputs, or none without the value."""
        if self._value is None:
            return b""
        sealed = self._sealed(self._value)
        packing = self._code.packing
        bits = [sealed >> step & 1 for step in range(self._steps)]
        branches = np.convolve(bits, 1 << np.arange(MEMORY + 1))[: self._steps].astype(np.uint16)
        return packing.inputs.pack(self._trellis.encode(self._code.codebook, branches, count * packing.group))

    def receive(self, outputs: bytes) -> int | None:
        """Decode these outputs together with all earlier ones. Return the value if it passes its check."""
        self._trellis.absorb(self._code.costs, self._code.packing.outputs.unpack(outputs))
        bits = np.frombuffer(self._trellis.decode(), np.uint8)
        received = int.from_bytes(np.packbits(bits, bitorder="little").tobytes(), "little")
        value = received % 2**self._bits
        return value if self._sealed(value) == received else None

    def _sealed(self, value: int) -> int:
        check: int = zlib.crc32(value.to_bytes(-(-self._bits // 8), "little")) % 2**self._check_bits
        return check << self._bits | value
