"""The exponents derived from φ, in nats, at the channel's own input pmf."""

import math

from shiftmatch.analysis._growth import Growth
from shiftmatch.analysis._search import lowest


def theorem_1(ideal: Growth, big_psi: float, rate: float) -> float:
    """Return the supremum over ρ > 0 of −ρR − ln max(φ(ρ), Ψ)."""
    if big_psi == 0 and rate < ideal.least:
        return math.inf  # every use gains more than R
    floor = math.log(big_psi) if big_psi else -math.inf
    return max(0.0, -lowest(lambda rho: rho * rate + max(ideal.log_mgf(rho), floor))[1])


def dependence_testing(ideal: Growth, rate: float) -> float:
    """Return the maximum over ρ in [0, 1] of −ρR − ln φ(ρ)."""
    return max(0.0, -lowest(lambda rho: rho * rate + ideal.log_mgf(rho), high=1)[1])


def corollary_1(information: float, dispersion: float, rate: float) -> float:
    """Return (I − R)² / 2V. A dispersion that is only rounding error counts as 0."""
    return (information - rate) ** 2 / (2 * dispersion) if dispersion > 1e-24 * information else math.inf
