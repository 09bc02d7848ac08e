"""Limits on the computation of P(S_n ≤ ½)."""

from collections.abc import Iterable

from common.channel import Channel

Block = tuple[int, int]
"""A block's bits and uses."""

FLOOR = 1e-300
"""The smallest probability that is not rounded to 0."""

_LONGEST = ((1e-2, 10**7), (1e-5, 10**5))
"""Pairs of a minimum I(X;Y), in bits, and the longest block that is computed on such a channel."""


def longest_block(channel: Channel) -> int:
    """Return the longest block that `below_half` accepts. A weak channel needs a fine grid and many steps."""
    return next((uses for least, uses in _LONGEST if channel.information >= least), 0)


def check_lengths(channel: Channel, lengths: Iterable[int]) -> None:
    """Raise ValueError if a block is too long to compute."""
    longest = longest_block(channel)
    if max(lengths, default=0) > longest:
        limit = (
            f"up to a block length of {longest:,}"
            if longest
            else f"only from {_LONGEST[-1][0]:g} bits a use on"
        )
        raise ValueError(
            f"P(S_n <= 1/2) is computed {limit}, and this channel carries {channel.information:.3g} bits"
        )
