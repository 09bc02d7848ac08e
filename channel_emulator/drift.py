"""A channel that changes while it is used: a mixture of two matrices, whose shares move."""

from typing import Literal

import numpy as np

from common.channel import Channel, ChannelError
from common.scheme.model import Floats

Shape = Literal["ramp", "switch"]
SHAPES = ("ramp", "switch")


class Drift:
    """From `start` to `end` and back: in straight lines of `uses` uses, or in jumps.

    Jumps are `uses` apart on average. `spec` is what the user called `end`.
    """

    def __init__(self, start: Floats, end: Floats, uses: int, shape: Shape = "ramp", spec: str = "") -> None:
        self.start, self.end, self.uses, self.shape, self.spec = start, end, uses, shape, spec
        symbols = max(start.shape)
        points = 2 if shape == "switch" else 129 if symbols <= 16 else 33 if symbols <= 64 else 17
        self._shares = (1 - np.cos(np.linspace(0, np.pi, points))) / 2  # crowded where capacity can be steep
        self._capacities = np.array([_capacity(self.matrix(share)) for share in self._shares])

    def matrix(self, share: float) -> Floats:
        """The channel that is `share` of the way to `end`."""
        return (1 - share) * self.start + share * self.end

    def capacity(self, shares: Floats) -> Floats:
        """At each share, by straight lines between those that were solved."""
        capacities: Floats = np.interp(shares, self._shares, self._capacities)
        return capacities


def _capacity(matrix: Floats) -> float:
    try:
        return Channel(matrix).capacity
    except ChannelError:  # an outage
        return 0.0
