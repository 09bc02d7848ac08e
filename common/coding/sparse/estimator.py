"""Estimation of a channel of which only the alphabets are known.

To *sound* the channel, the transmitter sends *pilots*: inputs that every process derives from the seed. All
three see the outputs, count the same transitions, and compute the same model, bit for bit.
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
"""The number of consecutive pilots that show no capacity, after which the transfer fails."""
_MOST_PILOTS = 2**18
_PILOT_STREAMS = 2**32  # beyond the numbers of segments
_MEMORY = 7 / 8  # the decay of the counts each time they yield a model


class ChannelEstimator:
    """A source of pilots, and the transition counts from which it estimates the channel."""

    def __init__(self, packing: Packing, seed: int) -> None:
        self._packing = packing
        self._seed = seed
        self._uniform = entropy_models(np.ones(packing.inputs.packed_size))
        self._counts: Floats = np.zeros(packing.shape)
        self._number = self._waited = 0
        self._clear = True

    @property
    def weight(self) -> float:
        """The effective number of pilots behind the model."""
        return float(total(self._counts.ravel()))

    def pilots(self, bits: int) -> bytes:
        """Draw the next pilots. There are more if more `bits` remain, as a good input pmf then gains more."""
        inputs = self._packing.inputs.size
        uses = max(128 + 8 * inputs, math.sqrt(bits * inputs) / 2, 0 if self._clear else self._waited / 2)
        self._number += 1
        supply = AnsStack(b"", self._seed, _PILOT_STREAMS + self._number, 0)
        return supply.pop(self._uniform, int(min(uses, _MOST_PILOTS)) // self._packing.group)

    def forget(self) -> None:
        """Discard the counts. The sequence of pilots continues, and does not repeat."""
        self._counts = np.zeros(self._packing.shape)
        self._waited = 0
        self._clear = True

    def receive(self, pilots: bytes, outputs: bytes) -> Channel | None:
        """Count the pilots' outputs. Return the model if the counts show a clearly positive capacity.

        After an outage they must show it twice, since the sounding in which it ends understates the capacity.
        """
        fresh = self._packing.count(pilots, outputs).astype(np.float64)
        if _stands_out(np.stack([self._counts, fresh], axis=1), 1.25):  # the channel has changed
            self._counts = fresh
        else:
            self._counts = self._counts + fresh
        was_clear = self._clear
        self._clear = _stands_out(self._counts[None], 3)
        if was_clear and self._clear:
            channel = Channel(estimate(self._counts))
            self._waited = 0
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
    """Estimate a matrix from counts. Each output seen in a row adds half a count, spread over that row."""
    kinds = np.maximum((counts > 0).sum(axis=1, keepdims=True), 1)
    smoothed = counts + kinds / (2 * counts.shape[1])
    matrix: Floats = smoothed / total(smoothed)[:, None]
    return matrix
