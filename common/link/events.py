"""An end reports these events to the shell that drives it."""

import math
from dataclasses import asdict, dataclass

from common.coding.interfaces import Plan


@dataclass(frozen=True)
class Admitted:
    """The handshake is over."""


@dataclass(frozen=True)
class Notice:
    text: str


@dataclass(frozen=True)
class Progressed:
    fraction: float
    payload_bytes: int


@dataclass(frozen=True)
class Slow:
    """A transfer will take this long in all, and with the `quicker` option it would not."""

    seconds: float
    quicker: str


def feedback_bits(plan: Plan, uses: int) -> float:
    """Count the bits that the way back needs to carry the outputs of so many uses."""
    return uses * math.log2(plan.packing.shape[1])


@dataclass(frozen=True)
class Result:
    """A transfer has run to its end. The file is damaged unless `verified`."""

    name: str
    bytes: int
    resumed_bytes: int
    """An earlier attempt had left this many of the bytes at the receiver."""
    sha256: str
    verified: bool
    stored_as: str | None
    sparse: bool
    blocks: int
    block_bits: int
    lanes: int
    epsilon: float | None
    block_length: int | None
    seed: int
    channel_uses: int
    padding_uses: int
    """Idle lanes sent this many symbols beyond `channel_uses`, as only version 1 of the coding does."""
    round_trips: int
    feedback_bits: float
    slips: int
    coding_version: int
    capacity: float | None
    """This is the real channel's capacity, unless the emulator is too old to say. A user's link has none."""
    observed_capacity: float | None
    """In its place, such a link has the capacity of the observed counts, taken as memoryless."""
    assumed_capacity: float | None
    """This is the capacity of the channel that the ends were told of, if they were."""
    seconds: float
    state_digest: str

    @property
    def rate(self) -> float:
        return 8 * (self.bytes - self.resumed_bytes) / self.channel_uses

    @property
    def efficiency(self) -> float | None:
        if self.capacity is None:
            return None
        return self.rate / self.capacity if self.capacity else 0.0

    def record(self) -> dict[str, object]:
        return asdict(self) | {"rate": self.rate, "efficiency": self.efficiency}


@dataclass(frozen=True)
class Declined:
    """A transfer was turned down. The connection is still good."""

    reason: str


@dataclass(frozen=True)
class Unusable:
    """The user's own options do not suit the announced channel."""

    reason: str


@dataclass(frozen=True)
class Closed:
    """This is the last event. If `final`, a transfer has failed or the handshake was refused."""

    reason: str
    final: bool


Outcome = Result | Declined | Unusable | Closed
Event = Admitted | Notice | Progressed | Slow | Outcome
