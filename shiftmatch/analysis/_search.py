"""Minimisation over ρ, which every exponent needs."""

import math
from collections.abc import Callable

from scipy.optimize import minimize_scalar

LEAST_RHO, GREATEST_RHO = 1e-9, 1e9


def lowest(
    function: Callable[[float], float], low: float = LEAST_RHO, high: float = GREATEST_RHO
) -> tuple[float, float]:
    """Minimise a unimodal function of ρ, and return the minimiser and the minimum."""
    found = minimize_scalar(
        lambda log_rho: function(math.exp(log_rho)),
        bounds=(math.log(low), math.log(high)),
        method="bounded",
        options={"xatol": 1e-8},
    )
    return math.exp(found.x), float(found.fun)
