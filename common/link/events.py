"""The events that an end reports to the shell that drives it."""

import math
from dataclasses import asdict, dataclass

from common.coding.interfaces import Plan


@dataclass(frozen=True)
class Admitted:
    """The end of a successful handshake."""


@dataclass(frozen=True)
class Notice:
    """A line for the user, other than a result."""

    text: str


@dataclass(frozen=True)
class Progressed:
    """The share of the payload that has been transferred."""

    fraction: float
    payload_bytes: int


@dataclass(frozen=True)
class Slow:
    """A forecast of a long transfer, with the option that would make it `quicker`."""

    seconds: float
    quicker: str


def feedback_bits(plan: Plan, uses: int) -> float:
    """Count the bits that the feedback link needs to carry the outputs of `uses` channel uses."""
    return uses * math.log2(plan.packing.shape[1])


@dataclass(frozen=True)
class Result:
    """The result of a file's transfer that ran to its end. The file is damaged unless `verified`."""

    name: str
    bytes: int
    resumed_bytes: int
    """The bytes that an earlier attempt had left at the receiver."""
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
    guard_uses: int
    """How many of the `channel_uses` were guard symbols, sent around each call of a user's link."""
    padding_uses: int
    """Symbols that idle lanes sent, beyond `channel_uses`. Only version 1 of the coding has any."""
    round_trips: int
    feedback_bits: float
    slips: int
    coding_version: int
    capacity: float | None
    """The real channel's capacity; the announced one if the emulator is too old; None for a user's link."""
    observed_capacity: float | None
    """For a user's link, the capacity of a memoryless channel with the observed counts, if they are known."""
    assumed_capacity: float | None
    """The capacity of the announced channel, if there is one."""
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
        """Return the object that ``--json`` prints."""
        return asdict(self) | {"rate": self.rate, "efficiency": self.efficiency}


@dataclass(frozen=True)
class MessageResult:
    """The result of a single message, decoded correctly or not. `Result` explains the shared fields."""

    content: bytes
    """What the receiver decoded."""
    sent: bytes | None
    """The true message, which the receiver does not know."""
    probability: float
    """The decoded message's mass in the pseudo posterior."""
    channel_uses: int
    guard_uses: int
    capacity: float | None
    assumed_capacity: float | None
    scheme: str
    seed: int
    epsilon: float | None
    block_length: int | None
    seconds: float
    state_digest: str

    @property
    def correct(self) -> bool | None:
        return None if self.sent is None else self.content == self.sent

    @property
    def bits(self) -> int:
        return 8 * len(self.content)

    @property
    def rate(self) -> float:
        return self.bits / self.channel_uses

    def record(self) -> dict[str, object]:
        """Return the object that ``--json`` prints."""
        figures = {name: value for name, value in vars(self).items() if name not in ("content", "sent")}
        return {
            "decoded": self.content.decode(errors="backslashreplace"),
            "decoded_hex": self.content.hex(),
            "correct": self.correct,
            "bits": self.bits,
            "rate": self.rate,
            **figures,
        }


@dataclass(frozen=True)
class Declined:
    """The refusal of a transfer. The connection is still usable."""

    reason: str


@dataclass(frozen=True)
class Unusable:
    """A mismatch between the user's options and the announced channel."""

    reason: str


@dataclass(frozen=True)
class Closed:
    """The last event of a connection. If `final`, a transfer has failed or the handshake was refused."""

    reason: str
    final: bool


Outcome = Result | MessageResult | Declined | Unusable | Closed
Event = Admitted | Notice | Progressed | Slow | Outcome
