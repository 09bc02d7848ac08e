"""The state that the page and the metrics show. Sessions write it, and viewers only read it."""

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


def corruptions_of(channel: Channel) -> NDArray[np.bool_]:
    """Return, at [x][y], whether the best guess from output y alone fails to be input x.

    If the inputs and outputs have the same labels, a tie goes to the input with the output's label, as on
    a noisy typewriter.
    """
    matrix = channel.matrix
    if channel.input_labels == channel.output_labels:
        matrix = matrix * (1 + 1e-6 * np.eye(len(matrix)))
    return corruptions(matrix, channel.input_pmf)


def _keeps_symbols(counts: NDArray[np.int64]) -> bool:
    """Return whether a link's outputs stand for the inputs of the same number, not inverted or shuffled.

    If so, that is a better guide than each output's commonest input, which flatters sparse counts.
    """
    inputs, outputs = counts.shape
    by_chance = counts.sum() / inputs
    by_best_guess = counts.max(axis=0).sum()
    return inputs == outputs and bool(np.trace(counts) >= max(by_chance, by_best_guess / 2))


@dataclass(frozen=True)
class Statistics:
    """The figures of a transfer. Its payload is a file with its name and SHA-256, or a single message."""

    payload_bytes: int
    block_bits: int
    blocks: int
    lanes: int
    capacity: float | None
    """The real channel's capacity, averaged over the uses so far. None for a user's link."""
    nominal_noise: float | None
    """The share of symbols that the announced channel, or else the real one, would corrupt."""
    observed_noise: float | None = 0.0
    """The share of symbols corrupted. None if too few of a link's outputs could be aligned with inputs."""
    channel_uses: int = 0
    """All symbols sent, guards included."""
    guard_uses: int = 0
    lag: int | None = None
    """On a user's link, how many symbols late the latest call's outputs began. None until known."""
    slips: int | None = None
    """On a user's link, the emulator's count of the places where symbols were lost or added."""
    lost_calls: int = 0
    """The number of calls of a user's link that returned no outputs."""
    blocks_done: int = 0
    fraction: float = 0.0
    """The share of the payload transferred, counting blocks in progress."""
    rate: float = 0.0
    """Bits per use: of the payload while running, and of the file alone at the end. 0 after a failure."""
    efficiency: float | None = 0.0
    overrated: bool = False
    """Whether a model that does not fit the noise has put the rate so far above capacity."""
    seconds: float = 0.0
    bytes_per_second: float = 0.0
    seconds_left: float | None = None
    """The estimated time left. None during a stall, and until the pace is known."""
    sparse: bool = False
    is_message: bool = False
    round_trips: int = 0
    bursts: int = 0
    phase: str | None = None
    """What the latest symbols were part of: ``"blocks"``, ``"burst"``, ``"report"`` or ``"pilots"``."""
    waiting_for: str | None = None
    """What is holding the transfer up, if no symbol has been sent for a while."""
    resumed_bytes: int = 0
    """Bytes that an earlier attempt left at the receiver. All other figures exclude them."""
    capacity_now: float | None = None
    noise_now: float | None = None
    """The real channel's capacity and noise at the latest use, if it drifts or is not announced."""
    believed_capacity: float | None = None
    believed_noise: float | None = None
    """In the same cases, the capacity and noise of the ends' model, announced or learnt."""


@dataclass(frozen=True)
class MessageRecord:
    """A single message, and the receiver's result once there is one."""

    sent: bytes
    """The true message. It is empty if the transfer failed before it started."""
    scheme: str
    epsilon: float | None
    block_length: int | None
    decoded: bytes | None = None
    probability: float | None = None
    """The decoded message's mass in the pseudo posterior."""

    @property
    def correct(self) -> bool | None:
        """Whether the decoded message is the one sent, or None if none was decoded."""
        return None if self.decoded is None else self.decoded == self.sent


@dataclass
class TransferRecord:
    """A running or recent transfer. Fields are replaced whole, on the event loop's thread."""

    number: int
    link: str
    statistics: Statistics
    transitions: NDArray[np.int64]
    """The counts so far, with a row for each input. On a user's link, only aligned symbols are counted.

    They are not to be shown while `Statistics.observed_noise` is None, and nor are marks on the `strip`.
    """
    recorder: Recorder
    strip: tuple[bytes, bytes] = (b"", b"")
    """Up to 256 of the latest inputs, and their outputs."""
    state: Literal["running", "finished", "failed"] = "running"
    reason: str | None = None
    name: str | None = None
    file_bytes: int | None = None
    """The name and the size cross the channel last, so they are known only once the file is stored."""
    message: MessageRecord | None = None
    """None for a file."""
    matrix_now: Floats | None = None
    believed_matrix: Floats | None = None
    """The two matrices are set whenever `Statistics` has their capacities."""
    observed_capacity: float | None = None
    """The capacity of a memoryless channel with these `transitions`, once the payload has crossed."""
    learnt_at: int | None = None
    """The approximate number of uses at the end of the pilots from which the ends learnt their model."""
    has_trees: bool = True
    """Whether any part of the transfer uses the paper's scheme. If not, nothing is recorded."""
    by_round_trip: Trail[Progress] | None = None
    by_use: Trail[Progress] | None = None
    """The two trails hold the transfer's history, at even steps of round trips and of uses."""
    capacity_by_use: Trail[tuple[int, float]] | None = None
    """Under drift, points of a number of uses and the sum of the real capacity over them."""


@dataclass(frozen=True)
class Occupancy:
    """The ends that are connected to a link, including those in its queues."""

    transmitters: int
    receivers: int
    transfer: int | None


@dataclass
class Totals:
    """Counters since the emulator started."""

    channel_uses: int = 0
    corrupted: int = 0
    payload_bytes: int = 0
    """The payloads of finished transfers only."""
    finished: int = 0
    failed: int = 0
    refused: int = 0
    messages_correct: int = 0
    messages_wrong: int = 0
    """Single messages, by their outcome. Both kinds also count as `finished`."""


@dataclass
class Overview:
    """The emulator's channel, connections, transfers and totals."""

    setup: Setup
    connections: int = 0
    links: dict[str, Occupancy] = field(default_factory=dict)
    running: dict[int, TransferRecord] = field(default_factory=dict)
    recent: deque[TransferRecord] = field(default_factory=lambda: deque(maxlen=RECENT_TRANSFERS))
    totals: Totals = field(default_factory=Totals)

    @property
    def spec(self) -> str:
        """The channel spec or the link's file, as the user gave it."""
        return self.setup.medium.spec

    @property
    def drift(self) -> str | None:
        """A phrase that says how the channel changes during a transfer, if it does."""
        return self.setup.medium.drift

    @property
    def channel(self) -> Channel:
        """The channel that each transfer starts with, or `Setup.reference` if that is not known."""
        return self.setup.reference

    @property
    def capacity(self) -> float | None:
        """The capacity that each transfer starts with, if it is known."""
        return self.channel.capacity if self.setup.medium.channel else None

    @property
    def announced(self) -> Channel:
        """The channel announced to the ends, or `channel` if none is."""
        return self.setup.announced or self.channel

    @property
    def unknown(self) -> bool:
        """Whether the ends must learn the channel."""
        return self.setup.announced is None

    def corrupted_in(self, counts: NDArray[np.int64]) -> NDArray[np.bool_]:
        """Return which transitions count as noise. On a link with no model, its `counts` decide."""
        if self.setup.medium.channel or self.setup.announced or _keeps_symbols(counts):
            return self.corrupted
        return corruptions(counts / np.maximum(counts.sum(axis=1, keepdims=True), 1), np.ones(len(counts)))

    @cached_property
    def corrupted(self) -> NDArray[np.bool_]:
        """The transitions that count as noise on the announced channel, as `corruptions_of` gives them."""
        return corruptions_of(self.announced)
