"""How long each burst is.

Only the transmitter knows how far the noise has let its stack shrink, and it may not tell the receiver
for free, not even by the length of a frame. So sizes follow from what all know: the stack's length at the
last report, and the channel's rates. Every process works them out alike, with + − × ÷ and square roots.
"""

import math
from collections.abc import Generator, Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from common.channel.information import dispersion, information
from common.channel.portable import LN2, log, total
from common.scheme.model import Floats

_FITS = 112  # a stack this short fits in one report, with room to spare for its head
_MARGIN, _WORST = 2.0, 2.5  # standard deviations


@dataclass(frozen=True)
class Rates:
    """In bits, for each byte of packed symbols."""

    entropy: float
    """H(X): what taking it removes from the stack."""
    entropy_variance: float
    information: float
    """I(X;Y): what the stack has lost, once it is put back."""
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


def leg(rates: Rates, bits: float, ask_above: float) -> Iterator[int]:
    """The bursts between two reports.

    They follow the stack's mean until little is left but the doubt about it. Then the leg either ends, so
    that a report can tell the true length, or assumes the worst and goes on blind. Going blind wastes that
    doubt, and is chosen if it is at most `ask_above` bits.

    >>> list(leg(Rates(8, 0, 4, 0), bits=8000, ask_above=0))
    [1000, 500, 250, 125, 62, 31, 16]
    """
    while True:
        mean, deviation = yield from follow(rates, bits)
        worst = mean + _WORST * deviation
        if worst <= _FITS or _WORST * deviation > ask_above or worst >= bits:
            return
        bits = worst


def follow(rates: Rates, mean: float) -> Generator[int, None, tuple[float, float]]:
    """Bursts that the stack can almost surely fill. Returns its mean and standard deviation after them."""
    variance = 0.0
    while mean > 0 and mean + _WORST * math.sqrt(variance) > _FITS:
        doubt = math.sqrt(variance + rates.entropy_variance * mean / rates.entropy)
        count = int((mean - _MARGIN * doubt) / rates.entropy)
        if count < 1 or (variance and count * rates.entropy < doubt / 2):
            break
        yield count
        mean -= count * rates.information
        variance += count * rates.information_variance
    return mean, math.sqrt(variance)
