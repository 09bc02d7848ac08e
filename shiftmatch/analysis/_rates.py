"""Rates as Python callers give them: numbers of bits per use, or text such as ``"0.5C"``."""

import math
from typing import Any

import numpy as np

from common.channel import Channel


def bits_per_use(channel: Channel, rate: object) -> object:
    """Turn a rate that is written as text into a number. Anything else is left for the caller to check.

    >>> bits_per_use(Channel.parse("bec:0.5"), "0.5C")
    0.25
    """
    if not isinstance(rate, str):
        return rate
    text = rate.strip().upper()
    try:
        number = float(text.removesuffix("C"))
    except ValueError:
        number = math.nan
    if not 0 <= number < math.inf:
        raise ValueError(
            f"the rate {rate!r:.40} is neither bits per use (0.52) nor a share of capacity ('0.98C')"
        )
    return number * channel.capacity if text.endswith("C") else number


def each_in_bits(channel: Channel, rates: object) -> list[Any]:
    """Read one rate, or a collection in which numbers and text may be mixed."""
    return [bits_per_use(channel, rate) for rate in np.asarray(rates, dtype=object).ravel()]
