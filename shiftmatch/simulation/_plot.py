"""Simulated points, with the theory drawn in."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from common.channel import Channel
from common.scheme.code import SCHEMES
from common.scheme.model import Floats
from shiftmatch._plotting import BLUE, GREEN, GREY, VERMILION, plain_log_ticks
from shiftmatch.simulation._result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LOOKS = dict(zip(SCHEMES, [(BLUE, "o"), (VERMILION, "s"), (GREEN, "D")], strict=True))


def draw_error_rates(
    axes: "Axes", channel: Channel, results: Sequence[Result], rate: float, exponent: float
) -> None:
    """Fixed length: the error rate against n, at a `rate` for which Theorem 1 gives this `exponent`."""
    for scheme, own in _by_scheme(results).items():
        colour, marker = _LOOKS[scheme]
        n, found, low, high = np.array(
            [(r.mean_uses, r.error_rate, r.error_rate_low, r.error_rate_high) for r in own]
        ).T
        some = found > 0
        bars = np.array([found - low, high - found])[:, some]
        axes.errorbar(n[some], found[some], bars, fmt=marker, color=colour, capsize=3, label=scheme)
        axes.plot(n[~some], high[~some], "v", color=colour, markerfacecolor="none", markersize=6)
    if any(result.errors == 0 for result in results):
        axes.plot([], [], "v", color=GREY, markerfacecolor="none", label="No errors: 95% upper limit")

    n = _span([result.mean_uses for result in results])
    if channel.dispersion > 1e-20:
        axes.plot(n, normal_approximation(channel, rate, n), color=GREY, label="Normal approximation")
    if 0 < exponent < math.inf:
        axes.plot(n, np.exp(-n * exponent), "--", color=GREY, label=r"$e^{-nE(R)}$ (Theorem 1)")
    floor = min(result.error_rate_low or result.error_rate_high for result in results) / 3
    axes.set(xscale="log", yscale="log", xlim=(n[0], n[-1]), ylim=(floor, 1.2))
    axes.set(xlabel="Block length $n$", ylabel="Error rate")
    plain_log_ticks(axes.xaxis)
    axes.grid()
    axes.legend()


def draw_efficiencies(axes: "Axes", channel: Channel, results: Sequence[Result], epsilon: float) -> None:
    """Variable length: the share of capacity against k."""
    for scheme, own in _by_scheme(results).items():
        colour, marker = _LOOKS[scheme]
        axes.plot([r.bits for r in own], [r.efficiency for r in own], f"{marker}-", c=colour, label=scheme)
    bits = _span([result.bits for result in results])
    axes.axhline(1, color="black", linewidth=0.8, label="Capacity")
    if math.isfinite(c1 := _greatest_divergence(channel.matrix)):
        uses = bits / channel.capacity - math.log(epsilon) / c1
        label = r"Burnashev: $k/C + \ln(1/\epsilon)/C_1$ uses"
        axes.plot(bits, bits / uses / channel.capacity, "--", color=GREY, label=label)
    axes.set(xscale="log", xlim=(bits[0], bits[-1]), xlabel="Message bits $k$", ylabel="Rate / capacity")
    plain_log_ticks(axes.xaxis)
    axes.grid()
    axes.legend()


def normal_approximation(channel: Channel, rate: float, n: Floats) -> Floats:
    """Q((I − R) √(n / V)): the chance that n uses bring less information than the message holds."""
    from scipy.special import ndtr

    return np.asarray(ndtr((rate - channel.information) * np.sqrt(n / channel.dispersion)))


def _greatest_divergence(matrix: Floats) -> float:
    """Burnashev's C₁, in nats: the divergence between the two rows that are easiest to tell apart."""
    from scipy.special import rel_entr

    return max(float(rel_entr(row, matrix).sum(axis=1).max()) for row in matrix)


def _by_scheme(results: Sequence[Result]) -> dict[str, list[Result]]:
    ordered = sorted(results, key=lambda result: result.bits)
    return {r.scheme: [other for other in ordered if other.scheme == r.scheme] for r in results}


def _span(values: Sequence[float]) -> Floats:
    return np.geomspace(min(values) / 1.3, max(values) * 1.3, 200)
