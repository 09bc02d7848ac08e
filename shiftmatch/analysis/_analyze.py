"""Everything that section III says about one channel."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from common.channel import Channel
from common.scheme.coders import model_of
from common.scheme.model import Floats
from shiftmatch._progress import stage
from shiftmatch.analysis._growth import ideal_growth
from shiftmatch.analysis._mgf import non_negative

USUAL_SHARES = (0.1, 0.25, 0.5, 0.75, 0.9, 0.98)
NATS_PER_BIT = math.log(2)


@dataclass(frozen=True)
class Exponents:
    """Error exponents at one rate, in nats per use. Each may be ``math.inf``, and is 0 from capacity on."""

    rate: float
    """In bits per use."""
    scheme: float = 0.0
    """Theorem 1's lower bound for the scheme."""
    sphere_packing: float = 0.0
    random_coding: float = 0.0
    dependence_testing: float = 0.0
    quadratic: float = 0.0
    """Corollary 1's approximation near capacity."""


@dataclass(frozen=True, eq=False)
class Analysis:
    """What `analyze` finds."""

    psi: float
    """The paper's Ψ."""
    s: Floats
    """Increasing lengths of the message interval, in (0, 1)."""
    tau: Floats
    """τ at each `s`: nondecreasing, with ψ_s(τ(s)) ≤ Ψ. Infinite where the interval can no longer shrink."""
    exponents: list[Exponents]
    """One for each rate."""


def analyze(
    channel: Channel, rates: ArrayLike | None = None, *, progress: Callable[[float], object] | None = None
) -> Analysis:
    """Ψ, τ and the error exponents at `rates`, in bits per use (by default, 0.1 to 0.98 of capacity).

    `progress` is called now and then with the share of the work that is done.

    >>> analysis = analyze(Channel.parse("bsc:0.1"), rates=[0.25])
    >>> round(analysis.psi, 4), round(analysis.exponents[0].scheme, 4)
    (0.8948, 0.0356)
    """
    from shiftmatch.analysis import _gallager, _minimax, _theorem  # these load scipy

    model = model_of(channel)
    wanted = non_negative("rates", np.multiply(USUAL_SHARES, channel.capacity) if rates is None else rates)

    psi, s, tau = _minimax.minimax(model, stage(progress, 0, 0.8))
    gallager = _gallager.Gallager(channel.matrix, channel.input_pmf, stage(progress, 0.8, 0.9))
    ideal = ideal_growth(model)
    information, dispersion = channel.information * NATS_PER_BIT, channel.dispersion * NATS_PER_BIT**2

    exponents = []
    for rate in wanted.ravel().tolist():
        nats, found = rate * NATS_PER_BIT, {}
        if rate < channel.capacity:
            found["sphere_packing"] = gallager.sphere_packing(nats)
            found["random_coding"] = gallager.random_coding(nats)
        if rate < channel.information:
            found["scheme"] = _theorem.theorem_1(ideal, psi, nats)
            found["dependence_testing"] = _theorem.dependence_testing(ideal, nats)
            found["quadratic"] = _theorem.corollary_1(information, dispersion, nats)
        exponents.append(Exponents(rate, **found))
        stage(progress, 0.9, 1)(len(exponents) / wanted.size)
    return Analysis(psi, s, tau, exponents)
