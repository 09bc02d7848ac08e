"""The plot of the error exponents against the rate."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from common.channel import Channel
from common.scheme.coders import model_of
from shiftmatch._plotting import BLUE, GREEN, GREY, GUIDE, ORANGE, VERMILION
from shiftmatch._progress import Report
from shiftmatch.analysis._analyze import Exponents, analyze

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_CURVES = {  # label, colour, line style, line width
    "sphere_packing": ("Sphere packing", "black", "-", 1.2),
    "random_coding": ("Random coding", GREEN, "--", 1.6),
    "scheme": ("This scheme (Theorem 1)", BLUE, "-", 2.4),
    "dependence_testing": ("Dependence testing", ORANGE, "-.", 1.3),
    "quadratic": ("Corollary 1" + GUIDE, VERMILION, ":", 1.4),
}


def curve_rates(channel: Channel) -> list[float]:
    """Return rates from 0 to capacity, closer together near 0, where the curves bend most."""
    return [float(share * channel.capacity) for share in np.linspace(0, 1, 49) ** 1.5]


def plot_exponents(axes: "Axes", channel: Channel, *, progress: Report = None) -> None:
    """Plot every exponent that `analyze` computes against the rate.

    Parameters
    ----------
    axes : matplotlib.axes.Axes
        The axes to draw on.
    channel : Channel
        The channel, with its input pmf.
    progress : callable, optional
        Called periodically with the fraction of the work that is done.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> axes = Figure().subplots()
    >>> plot_exponents(axes, Channel.parse("bsc:0.1"))
    >>> axes.get_ylabel()
    'Error exponent (nats per use)'
    """
    model_of(channel)  # raises ValueError unless it is a Channel
    draw_exponents(axes, channel, analyze(channel, curve_rates(channel), progress=progress).exponents)


def draw_exponents(axes: "Axes", channel: Channel, points: Sequence[Exponents]) -> None:
    rates = [point.rate for point in points]
    for name, (label, colour, style, width) in _CURVES.items():
        values = [getattr(point, name) for point in points]
        infinite = [rate for rate, value in zip(rates, values, strict=True) if value == math.inf]
        if len(infinite) == len(rates) - 1:
            label += r": $\infty$ below $C$"
        elif infinite:
            label += rf": $\infty$ at $R \leq {max(infinite):.2g}$"
        axes.plot(rates, values, label=label, color=colour, linestyle=style, linewidth=width)

    # The quadratic is not a bound and may be far above the other curves, so it does not set the scale.
    bounds = [getattr(point, name) for point in points for name in _CURVES if name != "quadratic"]
    top = min(max(filter(math.isfinite, bounds)), 4 * points[0].random_coding)
    axes.set(xlim=(0, 1.03 * channel.capacity), ylim=(0, 1.05 * top))
    axes.set(xlabel="Rate $R$ (bits per use)", ylabel="Error exponent (nats per use)")
    axes.annotate("$C$", (channel.capacity, 0), (0, 6), textcoords="offset points", ha="center", color=GREY)
    axes.grid(True)
    axes.legend(loc="upper right")
