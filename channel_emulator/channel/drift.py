"""A drifting channel: a mixture of two matrices, whose weights change over time."""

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
_SECOND_STREAM = 2**63  # added to a transfer's number, for the noise of the second matrix


class Drift(Medium):
    """A channel that moves to `end` and back, in ramps of `uses` uses or jumps that far apart on average."""

    channel: Channel

    def __init__(
        self, spec: str, start: Channel, end_spec: str, end: Floats, uses: int, shape: Shape = "ramp"
    ) -> None:
        self.spec = spec
        self.channel = start
        self.alphabets = Alphabets(*end.shape)
        self.end = end
        self.uses = uses
        self.shape = shape
        self.drift = in_words(shape, end_spec, uses)
        symbols = max(end.shape)
        points = 2 if shape == "switch" else 129 if symbols <= 16 else 33 if symbols <= 64 else 17
        self._shares = (1 - np.cos(np.linspace(0, np.pi, points))) / 2  # denser where capacity can be steep
        self._capacities = np.array([capacity_or_zero(self.matrix(share)) for share in self._shares])

    def open(self, host: Host, plan: Plan, seed: int, number: int, listener: Listener) -> Passage:
        """Open a passage that starts at the first matrix."""
        noise = DriftingNoise(self, plan.packing, seed, number)
        return Simulation(host, plan, listener, noise.corrupt, noise.state)

    def matrix(self, share: float) -> Floats:
        """Return the channel that is `share` of the way to `end`."""
        return (1 - share) * self.channel.matrix + share * self.end

    def capacity(self, shares: Floats) -> Floats:
        """Return the capacity at each share, interpolated between the precomputed ones."""
        capacities: Floats = np.interp(shares, self._shares, self._capacities)
        return capacities


def in_words(shape: str, end_spec: str, uses: int) -> str:
    """Describe a drift in a phrase."""
    if shape == "ramp":
        return f"ramping to {end_spec} and back, in {counted(uses, 'use')} each way"
    return f"switching with {end_spec}, after {counted(uses, 'use')} on average"


class DriftingNoise:
    """One transfer's noise. Each use takes one of the matrices at random, which is exactly their mixture."""

    def __init__(self, drift: Drift, packing: Packing, seed: int, number: int) -> None:
        self._drift = drift
        self._packing = packing
        self._start = packing.noise(drift.channel.matrix, seed, number)
        self._end = packing.noise(drift.end, seed, _SECOND_STREAM + number)
        self._chance = np.random.default_rng([seed, number])
        self._uses = 0
        self._share = 0.0
        self._capacity_sum = 0.0
        self._trail: Trail[tuple[int, float]] = Trail((0, 0.0))

    def state(self) -> ChannelState:
        """Return the channel as it was at the latest use."""
        capacity = float(self._drift.capacity(np.array([self._share]))[0])
        mean = self._capacity_sum / self._uses if self._uses else capacity
        return ChannelState(self._drift.matrix(self._share), capacity, mean, self._trail)

    def corrupt(self, inputs: bytes) -> bytes:
        """Return the outputs of the next packed inputs."""
        step = _SLICE_USES // self._packing.group
        return b"".join(self._slice(inputs[start : start + step]) for start in range(0, len(inputs), step))

    def _slice(self, inputs: bytes) -> bytes:
        alphabet = self._packing.outputs
        near, far = (
            np.frombuffer(alphabet.unpack(way(inputs)), np.uint8) for way in (self._start, self._end)
        )
        draws = self._chance.random(len(near))
        shares = self._shares(draws)
        self._uses += len(near)
        self._share = float(shares[-1])
        self._capacity_sum += float(self._drift.capacity(shares).sum())
        self._trail.add((self._uses, self._capacity_sum), self._uses)
        return alphabet.pack(np.where(draws < shares, far, near).tobytes())

    def _shares(self, draws: Floats) -> Floats:
        """Return the weight of the second matrix at each of the next uses."""
        period = self._drift.uses
        if self._drift.shape == "ramp":
            places = (self._uses % (2 * period) + np.arange(len(draws))) % (2 * period)
            shares: Floats = 1 - np.abs(places / period - 1)
            return shares
        jumps = draws < 1 / period  # the shares are 0 or 1, so nothing else depends on the draws
        jumps[0] &= self._uses > 0
        return (np.logical_xor.accumulate(jumps) ^ bool(self._share)).astype(np.float64)
