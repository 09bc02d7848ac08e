"""The error exponents of one channel, from section III of the paper."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from common.channel import Channel
from common.scheme.coders import model_of
from common.scheme.model import Floats
from common.text import counted
from shiftmatch._progress import stage
from shiftmatch.analysis._growth import ideal_growth
from shiftmatch.analysis._mgf import non_negative
from shiftmatch.analysis._rates import each_in_bits

USUAL_SHARES = (0.1, 0.25, 0.5, 0.75, 0.9, 0.98)
NATS_PER_BIT = math.log(2)


@dataclass(frozen=True)
class Exponents:
    """The error exponents at one rate, in nats per use.

    An exponent may be infinite. All are 0 at rates of capacity and above.
    """

    rate: float
    """The rate, in bits per use."""
    scheme: float = 0.0
    """Theorem 1's lower bound on the exponent of the paper's scheme."""
    sphere_packing: float = 0.0
    """The upper bound on the exponent of block codes."""
    random_coding: float = 0.0
    """The exponent of a random code with a maximum-likelihood decoder."""
    dependence_testing: float = 0.0
    """The exponent of a random code with a threshold decoder."""
    quadratic: float = 0.0
    """Corollary 1's approximation near capacity."""

    def __repr__(self) -> str:
        return f"Exponents({', '.join(f'{name}={value:.4g}' for name, value in vars(self).items())})"


@dataclass(frozen=True, eq=False)
class Analysis:
    """The result of `analyze` for one channel: the paper's Ψ and τ, and the error exponents."""

    psi: float
    """The paper's Ψ: the infimum over nondecreasing τ of the supremum over s of ψ_s(τ(s))."""
    s: Floats
    """An increasing grid of lengths of the message interval, in (0, 1)."""
    tau: Floats
    """τ at each `s`: nondecreasing, with ψ_s(τ(s)) ≤ Ψ, and infinite where the interval cannot shrink."""
    exponents: list[Exponents]
    """One entry for each rate, in the order in which the rates were given."""

    def __repr__(self) -> str:
        rates = [point.rate for point in self.exponents]
        ends = dict.fromkeys(f"{end(rates):.4g}" for end in (min, max) if rates)
        span = f" ({' to '.join(ends)} bits per use)" if rates else ""
        return (
            f"<Analysis: psi {self.psi:.6g}, exponents at {counted(len(rates), 'rate')}{span}, "
            f"tau at {len(self.s)} values of s>"
        )


def analyze(
    channel: Channel,
    rates: ArrayLike | Sequence[float | str] | None = None,
    *,
    progress: Callable[[float], object] | None = None,
) -> Analysis:
    """Compute a channel's error exponents, and the paper's Ψ and τ.

    Parameters
    ----------
    channel : Channel
        The channel, with its input pmf.
    rates : float, str or a sequence of them, optional
        Rates in bits per use, such as ``0.25``, or as fractions of capacity, such as ``"0.5C"``.
        The default is six rates from 0.1 to 0.98 of capacity.
    progress : callable, optional
        Called periodically with the fraction of the work that is done.

    Returns
    -------
    Analysis
        Ψ, τ, and the exponents at each rate.

    Examples
    --------
    >>> analysis = analyze(Channel.parse("bsc:0.1"), rates=[0.25])
    >>> round(analysis.psi, 4), round(analysis.exponents[0].scheme, 4)
    (0.8948, 0.0356)
    """
    from shiftmatch.analysis import _gallager, _minimax, _theorem  # these load scipy

    model = model_of(channel)
    usual = np.multiply(USUAL_SHARES, channel.capacity)
    wanted = non_negative("rates", usual if rates is None else each_in_bits(channel, rates))

    psi, s, tau = _minimax.minimax(model, stage(progress, 0, 0.8))
    gallager = _gallager.Gallager(channel.matrix, channel.input_pmf, stage(progress, 0.8, 0.9))
    ideal = ideal_growth(model)
    information = channel.information * NATS_PER_BIT
    dispersion = channel.dispersion * NATS_PER_BIT**2

    exponents = []
    for rate in wanted.ravel().tolist():
        nats = rate * NATS_PER_BIT
        found = {}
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
