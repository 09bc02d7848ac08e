"""The channel itself, during one transfer: packed inputs in, packed outputs out."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from channel_emulator.drift import Drift
from channel_emulator.watch.trail import Trail
from common.channel import Channel
from common.coding._packed import PackedNoise
from common.coding.packing import Packing
from common.coding.seam import Plan
from common.scheme import _kernel
from common.scheme.coders import model_of
from common.scheme.model import Floats

_SLICE_USES = 2**15
_SECOND_STREAM = 2**63  # added to a transfer's number, for the far end of a drift


@dataclass(frozen=True)
class Weather:
    """The real channel, after some of a transfer's uses."""

    matrix: Floats
    capacity: float
    mean_capacity: float
    """Over the uses so far."""


def _packed(matrix: Floats, packing: Packing, seed: int, number: int) -> Callable[[bytes], bytes]:
    return PackedNoise(packing.grouped(matrix).tobytes(), packing.outputs.packed_size, seed, number).corrupt


class SteadyNoise:
    """Transfer `number` draws from that stream of the `seed`. `corrupt` raises ValueError on a bad symbol."""

    corrupt: Callable[[bytes], bytes]
    trail = None

    def __init__(self, channel: Channel, plan: Plan, seed: int, number: int) -> None:
        self.weather = Weather(channel.matrix, channel.capacity, channel.capacity)
        if plan.sparse:
            self.corrupt = _packed(channel.matrix, plan.packing, seed, number)
        else:  # as simulations draw them, and as every release has
            self.corrupt = _kernel.Noise(model_of(channel), seed, number).corrupt


class DriftingNoise:
    """Each use goes through one matrix or the other, by lot. That is exactly their mixture."""

    def __init__(self, drift: Drift, packing: Packing, seed: int, number: int) -> None:
        self._drift, self._packing = drift, packing
        self._start = _packed(drift.start, packing, seed, number)
        self._end = _packed(drift.end, packing, seed, _SECOND_STREAM + number)
        self._chance = np.random.default_rng([seed, number])
        self._uses, self._share, self._capacity_sum = 0, 0.0, 0.0
        self.trail: Trail[tuple[int, float]] = Trail((0, 0.0))
        """Uses, and the sum of capacity over them."""

    @property
    def weather(self) -> Weather:
        capacity = float(self._drift.capacity(np.array([self._share]))[0])
        mean = self._capacity_sum / self._uses if self._uses else capacity
        return Weather(self._drift.matrix(self._share), capacity, mean)

    def corrupt(self, inputs: bytes) -> bytes:
        step = _SLICE_USES // self._packing.group
        return b"".join(self._slice(inputs[start : start + step]) for start in range(0, len(inputs), step))

    def _slice(self, inputs: bytes) -> bytes:
        alphabet = self._packing.outputs
        near, far = (
            np.frombuffer(alphabet.unpack(way(inputs)), np.uint8) for way in (self._start, self._end)
        )
        lots = self._chance.random(len(near))
        shares = self._shares(lots)
        self._uses, self._share = self._uses + len(near), float(shares[-1])
        self._capacity_sum += float(self._drift.capacity(shares).sum())
        self.trail.add((self._uses, self._capacity_sum), self._uses)
        return alphabet.pack(np.where(lots < shares, far, near).tobytes())

    def _shares(self, lots: Floats) -> Floats:
        """How far towards its end the channel is, at each of the next uses."""
        period = self._drift.uses
        if self._drift.shape == "ramp":
            places = (self._uses % (2 * period) + np.arange(len(lots))) % (2 * period)
            shares: Floats = 1 - np.abs(places / period - 1)
            return shares
        jumps = lots < 1 / period  # the shares are 0 or 1, so nothing else depends on the lots
        jumps[0] &= self._uses > 0
        return (np.logical_xor.accumulate(jumps) ^ bool(self._share)).astype(np.float64)
