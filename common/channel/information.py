"""Information measures of a channel at an input pmf, in nats."""

import numpy as np

from common.channel.checks import Floats

_TINY = 1e-300  # stands in for zero under a logarithm or a division


def output_pmf(matrix: Floats, pmf: Floats) -> Floats:
    """p(y), kept off zero so that it can divide."""
    return np.maximum(pmf @ matrix, _TINY)


def divergences(matrix: Floats, output: Floats) -> Floats:
    """D(p(·|x) ‖ output) for every input x.

    A term p ln(p/q) is taken as q((1 + d) ln(1 + d) − d) with d = p/q − 1. The total is the same,
    but no term is negative, so nothing cancels when the channel is nearly useless.
    """
    d = (matrix - output) / output
    terms = matrix * np.log1p(d, where=d > -1, out=np.zeros_like(d)) - (matrix - output)
    near = np.abs(d) < 1e-3
    e = np.where(near, d, 0)
    series = output * e * e * (1 / 2 - e * (1 / 6 - e * (1 / 12 - e * (1 / 20 - e / 30))))
    totals: Floats = np.where(near, series, terms).sum(axis=1)
    return totals


def information(matrix: Floats, pmf: Floats) -> float:
    """I(X;Y), the mean of the information density ln(p(y|x) / p(y))."""
    return float(pmf @ divergences(matrix, output_pmf(matrix, pmf)))


def dispersion(matrix: Floats, pmf: Floats) -> float:
    """The variance of the information density."""
    density = np.log(np.maximum(matrix, _TINY) / output_pmf(matrix, pmf))
    return float(pmf @ (matrix * (density - information(matrix, pmf)) ** 2).sum(axis=1))
