"""The plot of the computed error bound against the block length."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import cycle
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike, NDArray

from common.channel import Channel
from common.scheme.code import MAX_BITS, real_number, whole_number
from common.scheme.coders import model_of
from common.scheme.model import Floats
from shiftmatch._plotting import BLUE, GREY, GUIDE, PALETTE, VERMILION, finish
from shiftmatch._progress import Report, stage
from shiftmatch.analysis._analyze import Exponents, analyze
from shiftmatch.analysis._bounds import normal_approximation
from shiftmatch.analysis._fixed import below_half
from shiftmatch.analysis._rates import bits_per_use

if TYPE_CHECKING:
    from matplotlib.axes import Axes

COMPUTED = r"$P(S_n \leq 1/2)$, computed"

Integers = NDArray[np.int64]


@dataclass(frozen=True, eq=False)
class Curve:
    """P(S_n ≤ ½) for a series of blocks."""

    bits: Integers
    uses: Integers
    below_half: Floats


def blocks_at(rate: float, near: Floats, exactly: Iterable[int] = ()) -> tuple[Integers, Integers]:
    """Return the bits and uses of blocks at `rate`, with lengths `exactly` and lengths close to `near`.

    Each length in `near` is reduced to the shortest that carries the same bits, so that rounding the bits
    down does not make the curve jagged.
    """
    shortest = np.ceil((np.floor(near * rate) / rate).round(9))
    uses = np.unique(np.concatenate([shortest, list(exactly)])).astype(np.int64)
    bits = np.floor((uses * rate).round(9)).astype(np.int64)
    possible = (bits >= 1) & (bits <= MAX_BITS)
    return bits[possible], uses[possible]


def compute_curves(
    channel: Channel, groups: Sequence[tuple[Integers, Integers]], progress: Report
) -> list[Curve]:
    """Compute a curve for each group of bits and uses, all in one pass."""
    if not groups:
        return []
    values = np.asarray(below_half(channel, *np.hstack(groups), progress=progress))
    parts = np.split(values, np.cumsum([len(bits) for bits, _ in groups])[:-1])
    return [Curve(bits, uses, part) for (bits, uses), part in zip(groups, parts, strict=True)]


def plot_below_half(
    axes: "Axes", channel: Channel, rate: float | str, block_lengths: ArrayLike, *, progress: Report = None
) -> None:
    """Plot P(S_n ≤ ½) against the block length n, at one rate.

    Three asymptotic curves, which are not bounds, are drawn with it: Theorem 1, sphere packing and the
    normal approximation.

    Parameters
    ----------
    axes : matplotlib.axes.Axes
        The axes to draw on.
    channel : Channel
        The channel, with its input pmf.
    rate : float or str
        Bits per use, such as ``0.25``, or a fraction of capacity, such as ``"0.5C"``.
    block_lengths : array_like
        The values of n.
    progress : callable, optional
        Called periodically with the fraction of the work that is done.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> axes = Figure().subplots()
    >>> plot_below_half(axes, Channel.parse("bsc:0.1"), "0.5C", [20, 40, 60])
    >>> axes.get_xlabel()
    'Block length $n$'
    """
    model_of(channel)  # raises ValueError unless it is a Channel
    rate = real_number("rate", bits_per_use(channel, rate), 1e-9, MAX_BITS)
    lengths = [whole_number("a block length", n, 1, 2**53) for n in np.ravel(block_lengths)]
    bits, uses = blocks_at(rate, np.zeros(0), lengths)
    if not len(uses):
        raise ValueError(f"none of the block lengths holds 1 to {MAX_BITS} bits at rate {rate:g}")
    (exponents,) = analyze(channel, rate, progress=stage(progress, 0, 0.5)).exponents
    (curve,) = compute_curves(channel, [(bits, uses)], stage(progress, 0.5, 1))
    draw_below_half(axes, channel, curve, exponents)
    finish(axes)


def draw_below_half(axes: "Axes", channel: Channel, curve: Curve, exponents: Exponents) -> None:
    style = "-" if len(curve.uses) > 12 else "o-"
    axes.plot(
        curve.uses, positive(curve.below_half), style, color=BLUE, linewidth=2, label=COMPUTED, zorder=3
    )
    draw_guides(axes, channel, exponents, np.linspace(1, curve.uses[-1], 200))
    _frame(axes, curve.uses[-1], depth(curve.below_half))


def draw_rates(axes: "Axes", channel: Channel, curves: Mapping[str, Curve], first: Exponents) -> None:
    """Draw a curve for each named rate. A single curve also gets the asymptotes of the exponents `first`."""
    name, curve = next(iter(curves.items()))
    if len(curves) == 1:
        draw_below_half(axes, channel, curve, first)
    else:
        for colour, (rate, each) in zip(cycle(PALETTE), curves.items()):
            axes.plot(each.uses, positive(each.below_half), color=colour, label=f"$R$ = {rate}")
        _frame(axes, curve.uses[-1], min(depth(each.below_half) for each in curves.values()))
    axes.set_title(f"$R$ = {name}" if len(curves) == 1 else COMPUTED)
    finish(axes)


def _frame(axes: "Axes", longest: int, lowest: float) -> None:
    axes.set(yscale="log", xlim=(0, 1.02 * longest), ylim=(lowest / 10, 1.5))
    axes.set(xlabel="Block length $n$", ylabel="Error probability")
    axes.xaxis.set_major_formatter("{x:,.10g}")


def draw_guides(axes: "Axes", channel: Channel, exponents: Exponents, n: Floats) -> None:
    """Draw the asymptotic curves. They omit the factor before the exponential, so none is a bound."""
    guides = [
        (exponents.scheme, r"$e^{-nE(R)}$, Theorem 1", "--", GREY),
        (exponents.sphere_packing, r"$e^{-nE(R)}$, sphere packing", "-.", "black"),
    ]
    for exponent, label, style, colour in guides:
        if 0 < exponent < math.inf:
            axes.plot(
                n, positive(np.exp(-n * exponent)), style, color=colour, linewidth=1.1, label=label + GUIDE
            )
    if channel.dispersion > 1e-20:
        normal = positive(normal_approximation(channel, exponents.rate, n))
        axes.plot(n, normal, ":", color=VERMILION, linewidth=1.6, label="Normal approximation" + GUIDE)


def positive(values: Floats) -> Floats:
    """Replace zeros, which a logarithmic axis cannot show, with gaps."""
    return np.where(values > 0, values, np.nan)


def depth(values: Floats) -> float:
    """Return the lower limit of a logarithmic axis that shows the given probabilities."""
    return max(float(values.min(where=values > 0, initial=0.1)), 1e-250)
