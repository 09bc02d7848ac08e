"""Rates as Python callers give them: numbers of bits per use, or text such as ``"0.5C"``."""

from typing import Any

import numpy as np

from common.channel import Channel
from common.scheme.rate import Rate


def bits_per_use(channel: Channel, rate: object) -> object:
    """Turn a rate that is written as text into a number. Anything else is left for the caller to check.

    >>> bits_per_use(Channel.parse("bec:0.5"), "0.5C")
    0.25
    """
    return Rate.parse(rate).bits_per_use(channel.capacity) if isinstance(rate, str) else rate


def each_in_bits(channel: Channel, rates: object) -> list[Any]:
    """Read one rate, or a collection in which numbers and text may be mixed."""
    return [bits_per_use(channel, rate) for rate in np.asarray(rates, dtype=object).ravel()]
