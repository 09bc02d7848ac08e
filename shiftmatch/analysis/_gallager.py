"""The sphere-packing and random-coding exponents, in nats, maximised over the input pmf."""

import math
from collections.abc import Callable

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.optimize import linprog, minimize

from common.scheme.model import Floats
from shiftmatch.analysis._search import LEAST_RHO, lowest

# Once maximised over Q, E₀ need not be concave in ρ. So each search starts from the best of a grid.
_RHOS = np.concatenate([[LEAST_RHO], 2 ** np.arange(-6, 7, 0.25), 2.0 ** np.arange(7, 23)])
_UP_TO_ONE = int(np.searchsorted(_RHOS, 1, side="right"))
_TINY = 1e-300


class Gallager:
    """Gallager's function E₀(ρ, Q), maximised over the input pmf Q, and the exponents derived from it."""

    def __init__(self, matrix: Floats, optimal_pmf: Floats, progress: Callable[[float], object]) -> None:
        self._matrix = matrix[:, matrix.any(axis=0)]
        self._infinite_below = _zero_error_limit(self._matrix)
        self._pmfs = []
        values = []
        pmf = optimal_pmf
        for rho in _RHOS:
            value, pmf = self._e0(rho, start=pmf)
            self._pmfs.append(pmf)
            values.append(value)
            progress(len(values) / len(_RHOS))
        self._values = np.array(values)
        self._spline = CubicSpline(_RHOS, values)

    def sphere_packing(self, rate: float) -> float:
        return math.inf if rate < self._infinite_below - 1e-12 else self._exponent(rate, len(_RHOS))

    def random_coding(self, rate: float) -> float:
        return self._exponent(rate, _UP_TO_ONE)

    def _exponent(self, rate: float, points: int) -> float:
        """Return the maximum of E₀(ρ) − ρR over the range of the grid's first `points` points."""
        on_grid = (self._values - _RHOS * rate)[:points]
        best = int(on_grid.argmax())
        low, high = _RHOS[max(best - 1, 0)], _RHOS[min(best + 1, points - 1)]
        rho, _ = lowest(lambda rho: rho * rate - float(self._spline(rho)), low, high)
        between = self._e0(rho, start=self._pmfs[best])[0] - rho * rate  # the spline only locates the maximum
        return max(float(on_grid[best]), between, 0.0)

    def _e0(self, rho: float, start: Floats) -> tuple[float, Floats]:
        """Return the maximum of E₀(ρ, Q) over Q, and the maximising Q.

        The search runs over unnormalised masses, so its only constraints are bounds.
        """
        tilted = self._matrix ** (1 / (1 + rho))
        scale = min(rho, 1)

        def loss(masses: Floats) -> tuple[float, Floats]:
            total = max(masses.sum(), _TINY)
            inner = np.maximum(masses @ tilted / total, _TINY)
            largest = inner.max()
            terms = (inner / largest) ** (1 + rho)
            minus_e0 = (1 + rho) * math.log(largest) + math.log(terms.sum())
            gradient = (1 + rho) * (tilted @ (terms / inner) / terms.sum() - 1) / total
            return (minus_e0 + (total - 1) ** 2) / scale, (gradient + 2 * (total - 1)) / scale

        found = minimize(
            loss,
            start,
            jac=True,
            method="TNC",  # as good here as L-BFGS-B, whose BLAS threads are slow on a busy machine
            bounds=[(0, None)] * len(start),
            options={"ftol": 1e-15, "gtol": 1e-7, "maxfun": 1000},
        )
        pmf = found.x / found.x.sum()
        return -loss(pmf)[0] * scale, pmf


def _zero_error_limit(matrix: Floats) -> float:
    """Return R∞, the slope of E₀ at ρ = ∞: −ln min over Q of max over y of Q(the inputs that can give y)."""
    inputs, outputs = matrix.shape
    packing = linprog(-np.ones(inputs), A_ub=(matrix.T > 0).astype(float), b_ub=np.ones(outputs))
    assert packing.fun is not None  # the program is feasible and bounded
    return math.log(-packing.fun)
