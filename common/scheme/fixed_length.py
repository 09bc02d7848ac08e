"""A forecast of how often fixed-length blocks fail. It is used for warnings, and never affects the coding."""

import bisect
import math

import numpy as np

from common.scheme.code import Code
from common.scheme.model import Model

_WORTH_A_WARNING, _SAFE = 0.1, 0.01  # probabilities that a payload arrives damaged
_TILTS = np.outer([1, -1], 2 ** -np.arange(0, 16, 0.25)).ravel()


class Forecast:
    """The approximate error probability of blocks of `uses` channel uses.

    A block of k bits is assumed to fail if its information density sums to less than k. That has a
    probability of about Q(√(2E)), where e^-E is its Chernoff bound. Near capacity, this is the normal
    approximation with the channel's dispersion. At lower rates, it follows the skew of the tail.
    """

    def __init__(self, model: Model, uses: int) -> None:
        joint = model.matrix[model.symbols].T * np.diff(model.edges)
        possible = (joint > 0) & (model.ratio > 0)
        log_joint = np.log(joint[possible])
        density = np.log(model.ratio[possible])
        self._cumulants = uses * np.log([np.exp(log_joint - tilt * density).sum() for tilt in _TILTS])
        self._mean = uses * model.information

    def block_error(self, bits: int) -> float:
        """Estimate the probability that one block of `bits` bits is decoded wrongly."""
        exponent = max(np.max(-self._cumulants - _TILTS * bits * math.log(2)), 0)
        return math.erfc(math.copysign(math.sqrt(exponent), self._mean - bits)) / 2

    def payload_error(self, bits: int, total_bits: int) -> float:
        """Estimate the probability of a wrong block, when `total_bits` are cut into blocks of `bits`."""
        whole, rest = divmod(total_bits, bits)
        return 1 - (1 - self.block_error(bits)) ** whole * (1 - self.block_error(rest) if rest else 1)


def warning_for(code: Code, total_bits: int) -> str | None:
    """Return a warning, with a remedy, if a fixed-length code is likely to damage the payload; else None."""
    uses = code.max_uses
    forecast = Forecast(code.model, uses)
    error = forecast.payload_error(code.bits, total_bits)
    if error < _WORTH_A_WARNING:
        return None
    bits = bisect.bisect(
        range(1, code.bits), _SAFE, key=lambda bits: forecast.payload_error(bits, total_bits)
    )
    chance = "over 99%" if error > 0.99 else f"about {error:.0%}"
    cure = f"use --rate {_rate_for(bits, uses)} or less" if bits else "use a longer --block-length"
    return (
        f"blocks of {code.bits:,} bits in {uses:,} uses will damage this file, with probability {chance}: "
        f"for under {_SAFE:.0%}, {cure}, or leave out --block-length and --rate"
    )


def _rate_for(bits: int, uses: int) -> str:
    """Format a rate, in few digits, that gives a block at least one bit and at most `bits`."""
    digits = 2 - math.floor(math.log10(bits / uses))
    return f"{(2 * bits + 1) * 10**digits // (2 * uses) / 10**digits:.{digits}f}"
