"""Information measures of a channel at an input pmf, in nats. They are bit-identical on every machine."""

import numpy as np

from common.channel.portable import Floats, log, total

_TINY = 1e-300  # replaces zero in a logarithm or a divisor


def output_pmf(matrix: Floats, pmf: Floats) -> Floats:
    """Return p(y), raised to a tiny positive minimum so that it is safe to divide by."""
    return np.maximum(total(pmf * matrix.T), _TINY)


def divergences(matrix: Floats, output: Floats) -> Floats:
    """Return D(p(·|x) ‖ output) for every input x.

    A term p ln(p/q) is taken as q((1 + d) ln(1 + d) − d) with d = p/q − 1. The total is the same,
    but no term is negative, so nothing cancels when the channel is nearly useless.
    """
    excess = matrix - output
    d = excess / output
    ratio = np.maximum(1 + d, 1e-17)
    lost = (d - (ratio - 1)) / ratio  # corrects the logarithm for the rounding of 1 + d
    terms = matrix * (log(ratio) + lost) - excess
    if (near := np.abs(d) < 1e-3).any():
        e = d[near]
        terms[near] = excess[near] * e * (1 / 2 - e * (1 / 6 - e * (1 / 12 - e * (1 / 20 - e / 30))))
    return total(terms)


def information(matrix: Floats, pmf: Floats) -> float:
    """Return I(X;Y), the mean of the information density ln(p(y|x) / p(y))."""
    return float(total(pmf * divergences(matrix, output_pmf(matrix, pmf))))


def dispersion(matrix: Floats, pmf: Floats) -> float:
    """Return the variance of the information density."""
    deviation = log(np.maximum(matrix, _TINY) / output_pmf(matrix, pmf)) - information(matrix, pmf)
    return float(total(pmf * total(matrix * (deviation * deviation))))
