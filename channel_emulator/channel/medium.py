"""This is all that the rest of the emulator knows of the real channel.

A `Medium` lasts as long as the emulator. Each transfer opens a `Passage` through it.
"""

import sys
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from channel_emulator.trail import Trail
from common.channel import Channel, ChannelError
from common.coding.interfaces import Alphabets, Plan
from common.link.host import Host
from common.scheme.model import Floats


class MediumError(Exception):
    """The real channel has failed. The text is the whole reason, as all three processes will give it."""


def capacity_or_zero(matrix: Floats) -> float:
    """Return a matrix's capacity, even in an outage, when the outputs do not depend on the inputs."""
    try:
        return Channel(matrix).capacity
    except ChannelError:
        return 0.0


@dataclass(frozen=True)
class ChannelState:
    """This is the real channel, after some of a transfer's uses."""

    matrix: Floats
    capacity: float
    mean_capacity: float
    """The capacity has had this mean over the uses so far."""
    capacity_by_use: Trail[tuple[int, float]] | None = None
    """If the capacity varies, each point has a number of uses and the sum of the capacity over them."""

    @classmethod
    def steady(cls, channel: Channel) -> "ChannelState":
        return cls(channel.matrix, channel.capacity, channel.capacity)


class Listener(Protocol):
    """A passage calls one of these, on the host's thread, after a `transmit` that returned None."""

    def passed(self, outputs: bytes) -> None:
        """Take the outputs, which are exactly as many bytes as the inputs were."""

    def broke(self, error: BaseException) -> None:
        """End the transfer. All three processes give the error as the cause."""


class Passage(ABC):
    """One transfer's symbols go through this, packed as its plan says."""

    longest = sys.maxsize
    """No `transmit` is given more uses than this, unless a single byte holds more."""

    @abstractmethod
    def transmit(self, inputs: bytes) -> bytes | None:
        """Return the outputs at once; or return None, and tell the listener later, however late.

        This must not block. It is not called again before the outputs have come.
        """

    @property
    def state(self) -> ChannelState | None:
        """This is the real channel as it is now, unless nobody knows it."""
        return None

    @abstractmethod
    def close(self) -> None:
        """Abandon whatever is under way. The listener hears nothing more."""


class Medium(ABC):
    """This is the real channel, which the ends may know nothing about."""

    spec: str
    """The user called it this."""
    alphabets: Alphabets
    channel: Channel | None = None
    """Each transfer starts with this matrix, unless nobody knows it."""
    drift: str | None = None
    """If the matrix changes during a transfer, this phrase says how."""
    exclusive = False
    """If this is true, transfers take turns: a passage is closed before the next is opened."""

    @abstractmethod
    def open(self, host: Host, plan: Plan, seed: int, number: int, listener: Listener) -> Passage:
        """Open a passage for transfer `number`. Made-up noise draws on that stream of the `seed`."""


@dataclass(frozen=True)
class Setup:
    """Whoever runs the emulator has chosen the real channel, and what the ends are told of it."""

    medium: Medium
    announced: Channel | None
    """All mirrors use this model. Without one, the ends are told only the alphabets."""
    delay: float = 0.0
    """This many seconds are added to each round trip."""

    @cached_property
    def reference(self) -> Channel:
        """People are shown symbols by this channel, which is the real one or else the announced one.

        If there is neither, it spreads the inputs over the outputs in their order.
        """
        if known := self.medium.channel or self.announced:
            return known
        inputs, outputs = self.medium.alphabets
        overlaps = np.kron(np.eye(inputs), np.ones(outputs)).reshape(inputs, outputs, inputs).sum(axis=2)
        return Channel(overlaps / outputs)
