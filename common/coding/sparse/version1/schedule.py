"""Burst sizes in version 1.

Only the transmitter knows how far its stack has shrunk, and it may not tell the receiver except through the
channel, not even by the length of a frame. So the sizes depend only on shared knowledge: the stack's length
at the last report, and the channel's rates. They are computed with + − × ÷ and square roots, so every process
gets the same result.
"""

import math
from collections.abc import Generator, Iterator
from dataclasses import replace

from common.coding.sparse.rates import Rates

_FITS = 112  # a stack this short fits in one report, with room to spare for its head
_MARGIN, _WORST = 2.0, 2.5  # standard deviations
_LEG_USES = 2**23  # so that the input pmf follows a change too
_ENDGAME_BITS = 2**13


def leg(rates: Rates, bits: float, ask_above: float) -> Iterator[int]:
    """Yield the sizes of the bursts between two reports.

    They follow the stack's mean length until little remains but its uncertainty. The leg then either ends, so
    that a report can give the true length, or continues with the worst-case length. Continuing wastes the
    uncertainty, and is chosen if that is at most `ask_above` bits.

    >>> list(leg(Rates(8, 0, 4, 0), bits=8000, ask_above=0))
    [1000, 500, 250, 125, 62, 31, 16]
    """
    while True:
        mean, deviation = yield from follow(rates, bits)
        worst = mean + _WORST * deviation
        if worst <= _FITS or _WORST * deviation > ask_above or worst >= bits:
            return
        bits = worst


def learning_leg(rates: Rates, rate_bound: float, group: int, bits: int, ask_above: int) -> Iterator[int]:
    """Yield the burst sizes of a leg over a learnt channel, where a byte may carry up to `rate_bound` bits.

    Bursts beyond the end of the stack would be wasted, so the leg ends well before that could happen.
    """
    if bits <= _ENDGAME_BITS:
        yield from leg(rates, bits, ask_above)
        return
    room = min(_LEG_USES // group, math.ceil(bits / rate_bound))
    for count in follow(replace(rates, information=rate_bound), bits):
        yield min(count, room)
        room -= count
        if room < count / 2:
            return


def follow(rates: Rates, mean: float) -> Generator[int, None, tuple[float, float]]:
    """Yield burst sizes that the stack can almost surely fill. Return its final mean length and deviation."""
    variance = 0.0
    while mean > 0 and mean + _WORST * math.sqrt(variance) > _FITS:
        spread = math.sqrt(variance + rates.entropy_variance * mean / rates.entropy)
        count = int((mean - _MARGIN * spread) / rates.entropy)
        if count < 1 or (variance and count * rates.entropy < spread / 2):
            break
        yield count
        mean -= count * rates.information
        variance += count * rates.information_variance
    return mean, math.sqrt(variance)
