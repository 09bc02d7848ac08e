"""The interfaces between the real channel and the rest of the emulator.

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
from common.coding.packing import Counts
from common.link.host import Host
from common.scheme.model import Floats


class MediumError(Exception):
    """A failure of the real channel. Its text is the whole reason that all three processes report."""


def capacity_or_zero(matrix: Floats) -> float:
    """Return a matrix's capacity, or 0 if its outputs do not depend on its inputs."""
    try:
        return Channel(matrix).capacity
    except ChannelError:
        return 0.0


@dataclass(frozen=True)
class ChannelState:
    """The simulated channel, after some of a transfer's uses."""

    matrix: Floats
    capacity: float
    mean_capacity: float
    """The mean of the capacity over the uses so far."""
    capacity_by_use: Trail[tuple[int, float]] | None = None
    """If the capacity varies: points of a number of uses and the sum of the capacity over them."""

    @classmethod
    def steady(cls, channel: Channel) -> "ChannelState":
        """Return the state of a channel that never changes."""
        return cls(channel.matrix, channel.capacity, channel.capacity)


@dataclass(frozen=True)
class AlignedCall:
    """Where the outputs of one call to the user's link lay. Positions count the guards too."""

    lag: int
    """How many symbols late the outputs began, or early if negative."""
    residual_lag: int
    """The part of the lag that the guards did not remove."""
    echo: bool
    """Whether the outputs also depend on the inputs without that residual lag."""
    head: int
    """The number of symbols at the start whose outputs were missing or useless, or 0 if only guards were."""
    tail: int
    """The same at the end, apart from those that slips pushed out of the call."""
    slips: int
    faded: int
    """The number of symbols between the head and the tail that lay in, or just after, bursts of noise."""
    pooled: bool = False
    """Whether the call was aligned only together with earlier ones, so that its ends are not known."""


@dataclass(frozen=True)
class Call:
    """One call to the user's link: how many symbols were sent and returned, and their alignment if found."""

    sent: int
    returned: int
    aligned: AlignedCall | None

    @property
    def end(self) -> int | None:
        """How many symbols were sent before the outputs stopped, or None if that is not known."""
        if not self.aligned or self.aligned.pooled:
            return None
        lost_to_lag = max(self.aligned.lag, 0) if self.returned == self.sent else 0
        return min(self.sent - self.aligned.tail + lost_to_lag, self.sent)


@dataclass(frozen=True)
class LinkState:
    """Measurements of the user's link, from both sides of all of a transfer's calls so far.

    They are for figures and warnings only, and never affect the outputs that the ends get.
    """

    transitions: Counts
    """Counts of inputs against their own outputs, after lags and slips are removed.

    Guards are left out, and so are inputs whose outputs were lost or could not be located.
    """
    strip: tuple[bytes, bytes] = (b"", b"")
    """Up to 256 recent consecutive inputs and their own outputs, one symbol to a byte."""
    guard_uses: int = 0
    """The number of guard symbols sent, which the coding does not count among its uses."""
    lag: int | None = None
    """How many symbols late the latest call's outputs began: negative if early, None until known."""
    slips: int = 0
    """The number of places inside calls at which symbols were lost or added."""
    calls: int = 0
    lost_calls: int = 0
    """The number of calls that returned no outputs."""
    unaligned: int = 0
    """The number of inputs, besides guards, since the outputs last showed a dependence on them."""
    changes: int = 0
    """A score that rises by 1 for each sample in which the link kept changing, and otherwise falls by 1."""
    evidence_per_use: float = 0.0
    """Roughly the mutual information of an aligned pair, in nats, or 0 if it is too small to measure."""
    furthest: int = 0
    """The most symbols of any one call, guards included, that were sent before its outputs stopped."""
    recent: tuple[Call, ...] = ()
    """The last few calls, oldest first."""
    guard: int = 0
    """The link's GUARD."""
    longest: int = sys.maxsize
    """The link's LONGEST."""


class Listener(Protocol):
    """The callbacks of a passage. It calls one, on the host's thread, after `transmit` returned None."""

    def passed(self, outputs: bytes) -> None:
        """Take the outputs, which are exactly as many bytes as the inputs were."""

    def broke(self, error: BaseException) -> None:
        """End the transfer. All three processes give the error as the cause."""


class Passage(ABC):
    """One transfer's use of a medium. Symbols are packed as the transfer's plan says."""

    longest = sys.maxsize
    """The most uses that one `transmit` is given, unless a single byte holds more."""

    @abstractmethod
    def transmit(self, inputs: bytes) -> bytes | None:
        """Return the outputs at once, or return None and give them to the listener later.

        It must not block. It is not called again before the outputs have come.
        """

    @property
    def state(self) -> ChannelState | None:
        """The real channel as it is now, or None if its matrix is not known."""
        return None

    @property
    def link_state(self) -> LinkState | None:
        """Measurements up to the latest outputs, or None if the channel is simulated."""
        return None

    @abstractmethod
    def close(self) -> None:
        """Abandon any call in progress. The listener is not called again."""


class Medium(ABC):
    """The real channel, which the ends may know nothing about."""

    spec: str
    """The channel spec or the link's file, as the user gave it."""
    alphabets: Alphabets
    channel: Channel | None = None
    """The matrix that each transfer starts with, if it is known."""
    drift: str | None = None
    """A phrase that says how the matrix changes during a transfer, if it does."""
    exclusive = False
    """Whether transfers take turns, so that one passage is closed before the next is opened."""

    @abstractmethod
    def open(self, host: Host, plan: Plan, seed: int, number: int, listener: Listener) -> Passage:
        """Open a passage for transfer `number`. Simulated noise uses that stream of the `seed`."""


@dataclass(frozen=True)
class Setup:
    """The real channel, and what the emulator announces of it to the ends."""

    medium: Medium
    announced: Channel | None
    """The model that all mirrors use. If None, only the alphabets are announced."""
    delay: float = 0.0
    """Seconds added to each round trip."""

    @cached_property
    def reference(self) -> Channel:
        """The channel by which symbols are displayed: the real one, or else the announced one.

        If there is neither, it spreads the inputs over the outputs in their order.
        """
        if known := self.medium.channel or self.announced:
            return known
        inputs, outputs = self.medium.alphabets
        overlaps = np.kron(np.eye(inputs), np.ones(outputs)).reshape(inputs, outputs, inputs).sum(axis=2)
        return Channel(overlaps / outputs)
