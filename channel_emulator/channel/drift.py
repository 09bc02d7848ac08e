"""A drifting channel is a mixture of two matrices, whose shares move."""

from typing import Literal

import numpy as np

from channel_emulator.channel.medium import ChannelState, Listener, Medium, Passage, capacity_or_zero
from channel_emulator.channel.noise import Simulation
from channel_emulator.trail import Trail
from common.channel import Channel
from common.coding.interfaces import Alphabets, Plan
from common.coding.packing import Packing
from common.link.host import Host
from common.scheme.model import Floats
from common.text import counted

Shape = Literal["ramp", "switch"]
SHAPES: tuple[Shape, ...] = ("ramp", "switch")
_SLICE_USES = 2**15
_SECOND_STREAM = 2**63  # added to a transfer's number, for the far end of a drift


class Drift(Medium):
    """The channel goes to `end` and back, in ramps of `uses` uses, or jumps that far apart on average."""

    channel: Channel

    def __init__(
        self, spec: str, start: Channel, end_spec: str, end: Floats, uses: int, shape: Shape = "ramp"
    ) -> None:
        self.spec, self.channel, self.alphabets = spec, start, Alphabets(*end.shape)
        self.end, self.uses, self.shape, self.drift = end, uses, shape, in_words(shape, end_spec, uses)
        symbols = max(end.shape)
        points = 2 if shape == "switch" else 129 if symbols <= 16 else 33 if symbols <= 64 else 17
        self._shares = (1 - np.cos(np.linspace(0, np.pi, points))) / 2  # crowded where capacity can be steep
        self._capacities = np.array([capacity_or_zero(self.matrix(share)) for share in self._shares])

    def open(self, host: Host, plan: Plan, seed: int, number: int, listener: Listener) -> Passage:
        noise = DriftingNoise(self, plan.packing, seed, number)
        return Simulation(host, plan, listener, noise.corrupt, noise.state)

    def matrix(self, share: float) -> Floats:
        """Return the channel that is `share` of the way to `end`."""
        return (1 - share) * self.channel.matrix + share * self.end

    def capacity(self, shares: Floats) -> Floats:
        """Return the capacity at each share, by straight lines between those that were solved."""
        capacities: Floats = np.interp(shares, self._shares, self._capacities)
        return capacities


def in_words(shape: str, end_spec: str, uses: int) -> str:
    if shape == "ramp":
        return f"ramping to {end_spec} and back, in {counted(uses, 'use')} each way"
    return f"switching with {end_spec}, after {counted(uses, 'use')} on average"


class DriftingNoise:
    """Each use goes through one matrix or the other, by lot. That is exactly their mixture."""

    def __init__(self, drift: Drift, packing: Packing, seed: int, number: int) -> None:
        self._drift, self._packing = drift, packing
        self._start = packing.noise(drift.channel.matrix, seed, number)
        self._end = packing.noise(drift.end, seed, _SECOND_STREAM + number)
        self._chance = np.random.default_rng([seed, number])
        self._uses, self._share, self._capacity_sum = 0, 0.0, 0.0
        self._trail: Trail[tuple[int, float]] = Trail((0, 0.0))

    def state(self) -> ChannelState:
        capacity = float(self._drift.capacity(np.array([self._share]))[0])
        mean = self._capacity_sum / self._uses if self._uses else capacity
        return ChannelState(self._drift.matrix(self._share), capacity, mean, self._trail)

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
        self._trail.add((self._uses, self._capacity_sum), self._uses)
        return alphabet.pack(np.where(lots < shares, far, near).tobytes())

    def _shares(self, lots: Floats) -> Floats:
        """Return how far towards its end the channel is, at each of the next uses."""
        period = self._drift.uses
        if self._drift.shape == "ramp":
            places = (self._uses % (2 * period) + np.arange(len(lots))) % (2 * period)
            shares: Floats = 1 - np.abs(places / period - 1)
            return shares
        jumps = lots < 1 / period  # the shares are 0 or 1, so nothing else depends on the lots
        jumps[0] &= self._uses > 0
        return (np.logical_xor.accumulate(jumps) ^ bool(self._share)).astype(np.float64)
