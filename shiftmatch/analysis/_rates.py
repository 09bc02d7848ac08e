"""Rates as Python callers give them: numbers of bits per use, or text such as ``"0.5C"``."""

from typing import Any

import numpy as np

from common.channel import Channel
from common.scheme.rate import Rate


def bits_per_use(channel: Channel, rate: object) -> object:
    """Convert a rate given as text to a number. Return any other value unchanged, for the caller to check.

    >>> bits_per_use(Channel.parse("bec:0.5"), "0.5C")
    0.25
    """
    return Rate.parse(rate).bits_per_use(channel.capacity) if isinstance(rate, str) else rate


def each_in_bits(channel: Channel, rates: object) -> list[Any]:
    """Convert one rate, or a collection that may mix numbers and text, to a list in bits per use."""
    return [bits_per_use(channel, rate) for rate in np.asarray(rates, dtype=object).ravel()]
