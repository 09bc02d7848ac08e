"""What a planner goes by."""

from dataclasses import dataclass

from common.scheme.rate import Rate

MAX_LANES = 2**16
FAST_LINK = 1e-3
"""Round trips shorter than this count as equal, so that a local run's plan does not depend on chance."""


@dataclass(frozen=True)
class Choices:
    """These are the user's options. Whatever is None is left to the planner."""

    seed: int | None = None
    sparse: bool = False
    lanes: int | None = None
    block_bits: int | None = None
    epsilon: float | None = None
    block_length: int | None = None
    rate: Rate | None = None

    def for_lanes(self) -> list[str]:
        """List the options that were given, and that mean nothing with sparse feedback."""
        given = (name for name, value in vars(self).items() if value is not None)
        return [f"--{name.replace('_', '-')}" for name in given if name not in ("seed", "sparse")]
