"""What a burst does to the stack's length. Every process works this out alike, to the last bit."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from common.channel.information import dispersion, information
from common.channel.portable import LN2, log, total
from common.scheme.model import Floats


@dataclass(frozen=True)
class Rates:
    """The rates are in bits, for each byte of packed symbols."""

    entropy: float
    """Taking a byte removes H(X) from the stack."""
    entropy_variance: float
    information: float
    """Once the byte is put back, the stack has lost I(X;Y)."""
    information_variance: float

    @classmethod
    def of(cls, matrix: Floats, input_pmf: Floats, group: int) -> Self:
        cost = -log(np.where(input_pmf > 0, input_pmf, 1)) / LN2
        entropy = float(total(input_pmf * cost))
        return cls(
            group * entropy,
            group * float(total(input_pmf * ((cost - entropy) * (cost - entropy)))),
            group * (information(matrix, input_pmf) / LN2),
            group * (dispersion(matrix, input_pmf) / (LN2 * LN2)),
        )
