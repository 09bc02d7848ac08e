"""Learning a channel of which only the alphabets are known.

To *sound* the channel, the transmitter sends *pilots*: inputs that every process derives from the seed. All
see the outputs, count the same transitions, and work out the same model, bit for bit.
"""

import math

import numpy as np

from common.channel import Channel
from common.channel.portable import log, total
from common.coding._stack import AnsStack
from common.coding.packing import Packing
from common.coding.sparse.bursts import entropy_models
from common.scheme.errors import CodingError
from common.scheme.model import Floats

DEAD_AFTER = 2**25
"""The channel is given up after this many pilots in a row that show no capacity."""
_MOST_PILOTS = 2**18
_PILOT_STREAMS = 2**32  # beyond the numbers of segments
_MEMORY = 7 / 8  # the weight that old counts keep, each time that they have given a model


class ChannelEstimator:
    def __init__(self, packing: Packing, seed: int) -> None:
        self._packing, self._seed = packing, seed
        self._uniform = entropy_models(np.ones(packing.inputs.packed_size))
        self._counts: Floats = np.zeros(packing.shape)
        self._number = self._waited = 0
        self._clear = True

    @property
    def weight(self) -> float:
        """The model rests on this many pilots."""
        return float(total(self._counts.ravel()))

    def pilots(self, bits: int) -> bytes:
        """Draw the next sounding's pilots. A good input pmf is worth more, the more `bits` are to go."""
        inputs = self._packing.inputs.size
        uses = max(128 + 8 * inputs, math.sqrt(bits * inputs) / 2, 0 if self._clear else self._waited / 2)
        self._number += 1
        supply = AnsStack(b"", self._seed, _PILOT_STREAMS + self._number, 0)
        return supply.pop(self._uniform, int(min(uses, _MOST_PILOTS)) // self._packing.group)

    def forget(self) -> None:
        """Drop all that was heard. The pilots that follow are still new ones."""
        self._counts, self._waited, self._clear = np.zeros(self._packing.shape), 0, True

    def hear(self, pilots: bytes, outputs: bytes) -> Channel | None:
        """Return the model, if the pilots so far show a clear capacity.

        After a wait they must show it twice, since the sounding in which an outage ends looks faint.
        """
        fresh = self._packing.count(pilots, outputs).astype(np.float64)
        if _stands_out(np.stack([self._counts, fresh], axis=1), 1.25):  # the channel has changed
            self._counts = fresh
        else:
            self._counts = self._counts + fresh
        was_clear, self._clear = self._clear, _stands_out(self._counts[None], 3)
        if was_clear and self._clear:
            channel, self._waited = Channel(estimate(self._counts)), 0
            self._counts = self._counts * _MEMORY
            return channel
        self._waited += len(pilots) * self._packing.group
        if self._waited >= DEAD_AFTER:
            raise CodingError(
                f"the channel is dead: over {self._waited:,} pilots, its output did not depend on its input"
            )
        return None


def dependence(tables: Floats) -> tuple[float, int]:
    """Return the G statistic of rows against columns in some tables of counts, and its degrees of freedom.

    If the column does not depend on the row, G is about as large as its degrees of freedom.
    """
    rows, columns = total(tables, 2), total(tables, 1)
    chance = rows[:, :, None] * columns[:, None, :] / np.maximum(total(rows), 1)[:, None, None]
    seen = tables > 0
    freedom = np.maximum((rows > 0).sum(axis=1) - 1, 0) * np.maximum((columns > 0).sum(axis=1) - 1, 0)
    return 2 * float(total(tables[seen] * log(tables[seen] / chance[seen]))), int(freedom.sum())


def _stands_out(tables: Floats, factor: float) -> bool:
    statistic, freedom = dependence(tables)
    return statistic > factor * freedom + 4 * math.sqrt(2 * freedom) + 30


def estimate(counts: Floats) -> Floats:
    """Each kind of output that an input has given is worth half a count, spread over all the outputs."""
    kinds = np.maximum((counts > 0).sum(axis=1, keepdims=True), 1)
    smoothed = counts + kinds / (2 * counts.shape[1])
    matrix: Floats = smoothed / total(smoothed)[:, None]
    return matrix
