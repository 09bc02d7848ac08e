"""The effect of a burst on the stack's length, computed identically by every process."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from common.channel.information import dispersion, information
from common.channel.portable import LN2, log, total
from common.scheme.model import Floats


@dataclass(frozen=True)
class Rates:
    """Means and variances, in bits per byte of packed symbols."""

    entropy: float
    """H(X): the bits that popping a byte removes from the stack."""
    entropy_variance: float
    information: float
    """I(X;Y): the net bits removed, once the byte is pushed back."""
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
