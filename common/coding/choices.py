"""The user's coding options, from which a plan is made."""

import math
from dataclasses import dataclass
from fractions import Fraction

from common.scheme.code import MAX_USES
from common.scheme.rate import Rate

MAX_LANES = 2**16
FAST_LINK = 1e-3
"""Round trips of fewer seconds than this count as equal, so that a local run's plan is repeatable."""


@dataclass(frozen=True)
class Choices:
    """The coding options of ``send`` and ``demo``. The planner chooses whatever is None."""

    seed: int | None = None
    sparse: bool = False
    lanes: int | None = None
    block_bits: int | None = None
    epsilon: float | None = None
    block_length: int | None = None
    rate: Rate | None = None
    message: str | None = None
    """The text to send as a single message, in place of a file."""
    scheme: str | None = None

    def for_lanes(self) -> list[str]:
        """List the given options that apply only to the paper's scheme, and not to sparse feedback."""
        given = (name for name, value in vars(self).items() if value is not None)
        return [f"--{name.replace('_', '-')}" for name in given if name not in ("seed", "sparse")]

    @property
    def message_bytes(self) -> bytes:
        """The message in UTF-8. Bytes of the command line that were not valid text are kept as they were."""
        return (self.message or "").encode(errors="surrogateescape")

    def message_length(self, capacity: float) -> int | None:
        """Return the message's number of uses n, or None for variable length.

        A rate R gives n = ⌈k / R⌉. Raise ValueError if that exceeds MAX_USES.
        """
        if self.rate is None:
            return self.block_length
        bits = 8 * len(self.message_bytes)
        # In exact decimals, since in floats 56 / 0.56 is not 100, and the capacity of bec:0.2 is not 0.8.
        rate = Fraction(repr(self.rate.value))
        if self.rate.of_capacity:
            rate *= Fraction(f"{capacity:.12g}")
        if bits > rate * MAX_USES:
            raise ValueError(f"--rate {self.rate} is too low: a block has at most {MAX_USES:,} uses")
        return math.ceil(bits / rate)
