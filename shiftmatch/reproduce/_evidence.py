"""A figure beyond the paper: evidence on its two open questions, the error exponent and the dispersion."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from common.channel import Channel
from common.scheme.model import Floats
from shiftmatch._plotting import BLUE, GREEN, GREY, PALETTE, finish, plain_log_ticks
from shiftmatch._progress import stage
from shiftmatch.analysis import Exponents, analyze
from shiftmatch.analysis._bounds import normal_approximation
from shiftmatch.analysis._plot_fixed import Curve, blocks_at, compute_curves, draw_below_half

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_CURVES = {0.25: 1000, 0.5: 2000, 0.9: 40_000}  # the longest block at each fraction of capacity
_SLOPE_SHARES = np.linspace(0.1, 0.9, 9)
_SLOPE_DEPTHS = (100, 200)  # a slope is taken between the blocks at which n·E(R) has these values
_TARGETS = (1e-1, 1e-3, 1e-6)  # error probabilities
_DISPERSION_LENGTHS = np.geomspace(300, 300_000, 13).round().astype(np.int64)


@dataclass(frozen=True)
class Evidence:
    """The computed data of the figure."""

    curves: list[tuple[Curve, Exponents]]
    """P(S_n ≤ ½) against n, at a few rates."""
    slopes: list[tuple[float, Exponents]]
    """The slope −d ln P / dn for long blocks, at many rates."""
    backoffs: dict[float, Curve]
    """For each target error probability, the blocks that meet it by the normal approximation."""


def compute_evidence(channel: Channel, progress: Callable[[float], object]) -> Evidence:
    from scipy.special import ndtri

    shares = np.concatenate([list(_CURVES), _SLOPE_SHARES])
    exponents = analyze(channel, shares * channel.capacity, progress=stage(progress, 0, 0.2)).exponents
    drawn, sloped = exponents[: len(_CURVES)], exponents[len(_CURVES) :]
    n = _DISPERSION_LENGTHS
    most_bits = [
        n * channel.capacity + np.sqrt(n * channel.dispersion) * ndtri(target) for target in _TARGETS
    ]
    curves = compute_curves(
        channel,
        [
            *(
                blocks_at(e.rate, np.linspace(0, end, 51))
                for e, end in zip(drawn, _CURVES.values(), strict=True)
            ),
            *(blocks_at(e.rate, np.divide(_SLOPE_DEPTHS, e.scheme)) for e in sloped),
            *((bits.astype(np.int64), n) for bits in most_bits),
        ],
        stage(progress, 0.2, 1),
    )
    return Evidence(
        [(curves.pop(0), e) for e in drawn],
        [(_slope(curves.pop(0)), e) for e in sloped],
        {target: curves.pop(0) for target in _TARGETS},
    )


def _slope(curve: Curve) -> float:
    return float(-np.diff(np.log(curve.below_half))[0] / np.diff(curve.uses)[0])


def _dispersion_ratio(channel: Channel, curve: Curve) -> Floats:
    """Return V′ / V, where V′ solves k = nC − √(nV′) Q⁻¹(P) for the computed P."""
    from scipy.special import ndtri

    backoff = curve.uses * channel.capacity - curve.bits
    return np.asarray((backoff / ndtri(curve.below_half)) ** 2 / curve.uses / channel.dispersion)


def tables(channel: Channel, evidence: Evidence) -> dict[str, Iterable[Mapping[str, object]]]:
    """Return the rows of each CSV file."""
    return {
        "fixed_length": (
            {
                "rate": e.rate,
                "block_length": n,
                "bits": bits,
                "below_half": value,
                "theorem_1": np.exp(-n * e.scheme),
                "sphere_packing": np.exp(-n * e.sphere_packing),
                "normal_approximation": float(normal_approximation(channel, e.rate, n)),
            }
            for curve, e in evidence.curves
            for n, bits, value in zip(curve.uses, curve.bits, curve.below_half, strict=True)
        ),
        "slopes": (
            {"rate": e.rate, "slope": slope, "scheme": e.scheme, "sphere_packing": e.sphere_packing}
            for slope, e in evidence.slopes
        ),
        "dispersion": (
            {
                "target": target,
                "block_length": n,
                "bits": bits,
                "below_half": value,
                "dispersion_ratio": ratio,
            }
            for target, c in evidence.backoffs.items()
            for n, bits, value, ratio in zip(
                c.uses, c.bits, c.below_half, _dispersion_ratio(channel, c), strict=True
            )
        ),
    }


def draw_evidence(canvas: "Figure", channel: Channel, evidence: Evidence) -> None:
    top, bottom = np.ravel(np.array(canvas.subfigures(2, height_ratios=[1.1, 1])))
    panels = top.subplots(1, len(evidence.curves), sharey=True)
    for axes, letter, (curve, exponents) in zip(panels, "abc", evidence.curves, strict=True):
        draw_below_half(axes, channel, curve, exponents)
        axes.set_title(
            f"({letter}) BSC(0.1) at $R$ = {exponents.rate / channel.capacity:.2g} $C$", loc="left"
        )
        axes.set_ylim(1e-32, 3)
        axes.locator_params(axis="x", nbins=3)
        axes.grid()
        axes.label_outer()
        axes.set_xlim(right=1.08 * curve.uses[-1])
    top.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=2)
    exponent, dispersion = bottom.subplots(1, 2)
    _draw_slopes(exponent, channel, evidence)
    _draw_dispersion(dispersion, channel, evidence)


def _draw_slopes(axes: "Axes", channel: Channel, evidence: Evidence) -> None:
    shares, slope, theorem, random, best = np.array(
        [
            (e.rate / channel.capacity, slope, e.scheme, e.random_coding, e.sphere_packing)
            for slope, e in evidence.slopes
        ]
    ).T
    axes.plot(shares, slope / best, "o", color=BLUE, label=r"Slope of computed $-\ln P$", zorder=3)
    axes.plot(shares, theorem / best, "--", color=GREY, linewidth=1.1, label="Theorem 1")
    axes.plot(shares, random / best, "-.", color=GREEN, linewidth=1.1, label="Random coding", zorder=2.5)
    axes.axhline(1, color="black", linewidth=1.1)
    axes.set(xlim=(0, 1), ylim=(0, 1.05), xlabel="$R / C$", ylabel="Share of sphere packing")
    axes.set_title("(d) The error exponent", loc="left")
    axes.grid()
    axes.legend(loc="lower right")


def _draw_dispersion(axes: "Axes", channel: Channel, evidence: Evidence) -> None:
    for colour, marker, (target, curve) in zip(PALETTE, "osD", evidence.backoffs.items(), strict=False):
        label = rf"$P \approx 10^{{{round(np.log10(target))}}}$"
        axes.plot(
            curve.uses, _dispersion_ratio(channel, curve), f"{marker}-", c=colour, lw=1, ms=3.5, label=label
        )
    axes.axhline(1, color="black", linewidth=1.1)
    axes.set(xscale="log", xlabel="Block length $n$", ylabel="Share of the channel's dispersion $V$")
    axes.set_title("(e) The dispersion", loc="left")
    plain_log_ticks(axes.xaxis)
    finish(axes)
