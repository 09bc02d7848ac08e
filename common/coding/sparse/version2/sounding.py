"""Estimation of a link's lag, matrix and memory from pilots.

All three processes have the pilots and their outputs, so they compute the same alignment and the same model.
"""

from dataclasses import dataclass

import numpy as np

from common.channel import Channel
from common.coding.packing import Packing
from common.coding.sparse.estimator import ChannelEstimator, estimate
from common.coding.sparse.rates import Rates
from common.coding.sparse.version2._predictor import Predictor
from common.coding.sparse.version2.lag import find_lag, overlap
from common.coding.sparse.version2.link_bursts import LinkBursts, SlipCount
from common.coding.sparse.version2.slips import SlipFinder, realigned

_MOST_TAUGHT = 2**15  # the most pilots that a predictor is trained on
_LARGE = 16  # a link with more symbols than this needs many pilots, unless its noise is additive
_ADDITIVE_WEIGHT = 16  # a pilot then informs every row of the matrix, and counts as this many


@dataclass(frozen=True)
class Link:
    """A learnt link. Apart from slips, input i of a round trip arrives as output i + `lag`."""

    lag: int
    channel: Channel
    bursts: LinkBursts


class Sounder:
    """A source of pilots that turns their outputs into a `Link`."""

    def __init__(self, estimator: ChannelEstimator, packing: Packing, slips: SlipCount) -> None:
        self._estimator = estimator
        self._packing = packing
        self._slips = slips
        self._uniform = np.full(packing.inputs.size, 1 / packing.inputs.size)
        self._may_be_additive = self._few_will_do = packing.inputs.size == packing.outputs.size > _LARGE

    def pilots(self, bits: int) -> bytes:
        """Draw the next pilots. There are more of them if more `bits` remain."""
        return self._estimator.pilots(0 if self._few_will_do else 8 * bits + 2**16)

    def receive(self, pilots: bytes, outputs: bytes) -> Link | None:
        """Process the pilots' outputs. Return the link if they show a clearly positive capacity."""
        packing = self._packing
        estimator = self._estimator
        lag = 0
        x, y = packing.inputs.unpack(pilots), packing.outputs.unpack(outputs)
        if found := find_lag(x, y, Packing.single(*packing.shape)):
            lag, counts = found
            x, y = overlap(x, y, lag, packing.group)
            y = realigned(y, SlipFinder(estimate(counts.astype(np.float64)), self._uniform).find(x, y))
        channel = _additive(x, y, packing.inputs.size) if self._may_be_additive else None
        self._few_will_do = channel is not None
        if channel:
            estimator.forget()
            return self._link(lag, channel, _ADDITIVE_WEIGHT * len(x), x, y)
        if channel := estimator.receive(packing.inputs.pack(x), packing.outputs.pack(y)):
            return self._link(lag, channel, estimator.weight, x[:_MOST_TAUGHT], y[:_MOST_TAUGHT])
        return None

    def _link(self, lag: int, channel: Channel, weight: float, x: bytes, y: bytes) -> Link:
        """Build the link, with uniform inputs unless the memoryless optimum is clearly better.

        With echoes that optimum can be far off, and a small sample always seems to favour some inputs.
        """
        bits, plain_bits = Predictor(*self._packing.shape).learn(x, y)
        from_memory = max(plain_bits - bits - 8, 0) / len(x)
        pmfs = channel.input_pmf, self._uniform
        optimum, even = (Rates.of(channel.matrix, pmf, 1).information for pmf in pmfs)
        pmf = pmfs[optimum - even <= from_memory + 2 * len(self._uniform) / weight]
        bursts = LinkBursts(channel.matrix, pmf, weight, self._packing, (x, y), self._slips)
        bursts.rate += from_memory * self._packing.group
        return Link(lag, channel, bursts)


def _additive(x: bytes, y: bytes, size: int) -> Channel | None:
    """Model the link as y = x + noise, modulo `size`, if one noise value accounts for most outputs."""
    noise = (np.frombuffer(y, np.uint8).astype(np.int64) - np.frombuffer(x, np.uint8)) % size
    counts = np.bincount(noise, minlength=size)
    symbols = np.arange(size)
    if 2 * counts.max() <= len(x):
        return None
    return Channel(estimate(counts[None].astype(np.float64))[0, (symbols - symbols[:, None]) % size])
