"""The rate of a fixed-length code, which determines the bits in a block."""

import math
from dataclasses import dataclass
from typing import Self

from common.scheme.code import MAX_BITS


@dataclass(frozen=True)
class Rate:
    """A rate, in bits per use (``0.52``) or as a share of capacity (``0.98C``)."""

    value: float
    of_capacity: bool

    @classmethod
    def parse(cls, text: str) -> Self:
        """Parse a rate in either form, or raise ValueError."""
        word = text.strip().upper()
        try:
            number = float(word.removesuffix("C"))
        except ValueError:
            number = math.nan
        if not 0 <= number < math.inf:
            raise ValueError(f"{text!r:.40} is neither bits per use (0.52) nor a share of capacity (0.98C)")
        return cls(number, word.endswith("C"))

    def bits_per_use(self, capacity: float) -> float:
        return self.value * capacity if self.of_capacity else self.value

    def block_bits(self, uses: int, capacity: float) -> int:
        """Return floor(N · R), or raise ValueError if no block can have that size."""
        bits = round(uses * self.bits_per_use(capacity), 9)  # so that 100 × 0.29 is 29
        if not 1 <= bits < MAX_BITS + 1:
            raise ValueError(
                f"{uses} uses at rate {self} hold {bits:.3g} bits; a block takes 1 to {MAX_BITS}"
            )
        return math.floor(bits)

    def __str__(self) -> str:
        return repr(self.value) + "C" * self.of_capacity
