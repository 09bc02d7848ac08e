"""The overview holds what the page and the metrics show. Sessions write it, and viewers only read."""

from collections import deque
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from channel_emulator.channel.medium import Setup
from channel_emulator.trail import Trail
from channel_emulator.watch.recording import Recorder
from common.channel import Channel
from common.channel.uncoded import corruptions
from common.coding.interfaces import Progress
from common.scheme.model import Floats

RECENT_TRANSFERS = 20


@dataclass(frozen=True)
class Statistics:
    """These say how far a transfer has got with its payload: the file, its name and its SHA-256."""

    payload_bytes: int
    block_bits: int
    blocks: int
    lanes: int
    capacity: float | None
    """This is the real channel's capacity, averaged over the uses so far. A user's link has none."""
    nominal_noise: float | None
    """The announced channel, or else the real one, would corrupt this share of symbols."""
    observed_noise: float = 0.0
    channel_uses: int = 0
    blocks_done: int = 0
    fraction: float = 0.0
    """This much of the payload has crossed, counting blocks that are under way."""
    rate: float = 0.0
    """The rate counts the payload while it runs, and then the file alone. It is 0 after a break."""
    efficiency: float | None = 0.0
    overrated: bool = False
    """The rate so far is above capacity, by the reckoning of a model that does not fit the noise."""
    seconds: float = 0.0
    bytes_per_second: float = 0.0
    seconds_left: float | None = None
    sparse: bool = False
    round_trips: int = 0
    bursts: int = 0
    phase: str | None = None
    """The latest symbols were of ``"blocks"``, a ``"burst"``, a ``"report"`` or ``"pilots"``."""
    waiting_for: str | None = None
    """If nothing has crossed for a while, this says who holds the transfer up."""
    resumed_bytes: int = 0
    """An earlier attempt left this many bytes at the receiver. All other figures leave them out."""
    capacity_now: float | None = None
    noise_now: float | None = None
    """The real channel had this capacity and noise at the latest use, if it drifts or is unknown."""
    believed_capacity: float | None = None
    believed_noise: float | None = None
    """In the same cases, the ends' model, announced or learnt, has this capacity and noise."""


@dataclass
class TransferRecord:
    """This records a running or recent transfer. Fields are replaced whole, on the event loop's thread."""

    number: int
    link: str
    statistics: Statistics
    transitions: NDArray[np.int64]
    """These are the counts so far, with a row for each input."""
    recorder: Recorder
    strip: tuple[bytes, bytes] = (b"", b"")
    """These are the latest inputs, up to 256 of them, and their outputs."""
    state: Literal["running", "finished", "failed"] = "running"
    reason: str | None = None
    name: str | None = None
    file_bytes: int | None = None
    """The name and the size cross the channel last, so they are known once the file is stored."""
    matrix_now: Floats | None = None
    believed_matrix: Floats | None = None
    """The two matrices are set whenever `Statistics` has their capacities."""
    observed_capacity: float | None = None
    """Once the payload has crossed, this is the capacity of the `transitions`, as if memoryless."""
    learnt_at: int | None = None
    """The ends learnt their model from pilots that ended after about this many uses."""
    has_trees: bool = True
    """This is false if no part of the transfer goes by the paper's scheme, so that nothing is recorded."""
    by_round_trip: Trail[Progress] | None = None
    by_use: Trail[Progress] | None = None
    """The two trails hold the transfer's history, at even steps of round trips and of uses."""
    capacity_by_use: Trail[tuple[int, float]] | None = None
    """Under drift, each point has a number of uses, and the sum of the real capacity over them."""


@dataclass(frozen=True)
class Occupancy:
    """This says who is on a link, those in its queues included."""

    transmitters: int
    receivers: int
    transfer: int | None


@dataclass
class Totals:
    """These count from the emulator's start."""

    channel_uses: int = 0
    corrupted: int = 0
    payload_bytes: int = 0
    """Only the payloads of finished transfers count."""
    finished: int = 0
    failed: int = 0
    refused: int = 0


@dataclass
class Overview:
    setup: Setup
    connections: int = 0
    links: dict[str, Occupancy] = field(default_factory=dict)
    running: dict[int, TransferRecord] = field(default_factory=dict)
    recent: deque[TransferRecord] = field(default_factory=lambda: deque(maxlen=RECENT_TRANSFERS))
    totals: Totals = field(default_factory=Totals)

    @property
    def spec(self) -> str:
        return self.setup.medium.spec

    @property
    def drift(self) -> str | None:
        return self.setup.medium.drift

    @property
    def channel(self) -> Channel:
        """Each transfer starts with this channel. If nobody knows it, this is `Setup.reference`."""
        return self.setup.reference

    @property
    def capacity(self) -> float | None:
        """Each transfer starts with this capacity, unless nobody knows it."""
        return self.channel.capacity if self.setup.medium.channel else None

    @property
    def announced(self) -> Channel:
        """The ends are told of this channel, unless it is `unknown`."""
        return self.setup.announced or self.channel

    @property
    def unknown(self) -> bool:
        return self.setup.announced is None

    def corrupted_in(self, counts: NDArray[np.int64]) -> NDArray[np.bool_]:
        """Tell which transitions count as noise. On a link with no model, only its `counts` say."""
        if self.setup.medium.channel or self.setup.announced or len(set(counts.shape)) == 1:
            return self.corrupted
        return corruptions(counts / np.maximum(counts.sum(axis=1, keepdims=True), 1), np.ones(len(counts)))

    @cached_property
    def corrupted(self) -> NDArray[np.bool_]:
        """Tell, at [x][y], whether the best guess from y alone fails to be x, on the announced channel.

        If the outputs are the inputs, a tie goes to the output's namesake, as on a noisy typewriter.
        """
        channel, matrix = self.announced, self.announced.matrix
        if channel.input_labels == channel.output_labels:
            matrix = matrix * (1 + 1e-6 * np.eye(len(matrix)))
        return corruptions(matrix, channel.input_pmf)
