"""What the emulator knows, for the web page and the metrics. The services write; viewers only read."""

from collections import deque
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from channel_emulator.watch.recording import Recorder
from common.channel import Channel
from common.channel.uncoded import corruptions

RECENT_TRANSFERS = 20


@dataclass(frozen=True)
class Figures:
    """How far one transfer has got. The emulator sees a payload: the file, its name and its SHA-256."""

    payload_bytes: int
    block_bits: int
    blocks: int
    lanes: int
    capacity: float
    nominal_noise: float
    """The share of symbols that the announced channel would corrupt (see common/channel/uncoded.py)."""
    observed_noise: float = 0.0
    channel_uses: int = 0
    blocks_done: int = 0
    fraction: float = 0.0
    """Of the payload, counting blocks that are under way."""
    rate: float = 0.0
    efficiency: float = 0.0
    seconds: float = 0.0
    bytes_per_second: float = 0.0
    seconds_left: float | None = None


@dataclass
class Sighting:
    """One transfer, running or recent. Its fields are replaced whole, on the event loop's thread."""

    number: int
    link: str
    figures: Figures
    transitions: NDArray[np.int64]
    """Counts so far; rows are inputs."""
    recorder: Recorder
    strip: tuple[bytes, bytes] = (b"", b"")
    """The latest inputs of lane 0, up to 256 of them, and their outputs."""
    state: Literal["running", "finished", "failed"] = "running"
    reason: str | None = None


@dataclass(frozen=True)
class Occupancy:
    """Who is on a link, those in its queues included."""

    transmitters: int
    receivers: int
    transfer: int | None


@dataclass
class Totals:
    """Since the emulator started."""

    channel_uses: int = 0
    corrupted: int = 0
    payload_bytes: int = 0
    """Of finished transfers."""
    finished: int = 0
    failed: int = 0
    refused: int = 0


@dataclass
class Overview:
    spec: str
    channel: Channel
    """The one that corrupts symbols."""
    announced: Channel
    """The one that the ends are told of and all mirrors use: `channel`, unless another is assumed."""
    delay: float = 0.0
    """Seconds added to each round trip."""
    connections: int = 0
    links: dict[str, Occupancy] = field(default_factory=dict)
    running: dict[int, Sighting] = field(default_factory=dict)
    recent: deque[Sighting] = field(default_factory=lambda: deque(maxlen=RECENT_TRANSFERS))
    totals: Totals = field(default_factory=Totals)

    @cached_property
    def corrupted(self) -> NDArray[np.bool_]:
        """Which transitions of the announced channel count as noise."""
        return corruptions(self.announced.matrix, self.announced.input_pmf)
