"""Plots of simulated results, together with the theoretical curves.

Each public function draws the results for one channel, with a series for each scheme. Calling it again with
another `label` adds more series to the same axes.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import cycle
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from common.channel import Channel
from common.scheme.code import MAX_BITS, SCHEMES
from common.scheme.model import Floats
from shiftmatch._plotting import GREY, GUIDE, PALETTE, add_key, as_text, finish, plain_log_ticks
from shiftmatch._progress import Report, stage
from shiftmatch.analysis import analyze, below_half
from shiftmatch.analysis._bounds import achievable_length, burnashev_length, least_length
from shiftmatch.analysis._limits import longest_block
from shiftmatch.analysis._plot_fixed import COMPUTED, Integers, blocks_at, depth, draw_guides, positive
from shiftmatch.simulation._result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes

BOUNDS = (
    (least_length, "Converse (Polyanskiy, Poor, Verdú)", "-"),
    (achievable_length, "Achievability (Polyanskiy, Poor, Verdú)", "--"),
)

_MARKERS = dict(zip(SCHEMES, "osD^", strict=True))
_RULE_MARKERS = "PX*h<>"
_Z = 1.96  # standard errors, for 95%


def plot_error_rates(
    axes: "Axes",
    channel: Channel | None,
    results: Iterable[Result],
    label: str = "",
    *,
    progress: Report = None,
) -> None:
    """Plot the error rates of fixed-length blocks, together with the computed bound P(S_n ≤ ½).

    Parameters
    ----------
    axes : matplotlib.axes.Axes
        The axes to draw on.
    channel : Channel or None
        The channel of the theoretical curves. With None, they are omitted.
    results : iterable of Result
        Fixed-length results. Those that share a rate or a message size are drawn against the block length n,
        and those that share n against the rate.
    label : str
        The legend's name for the results. Without one, results at a single rate also get asymptotic curves.
    progress : callable, optional
        Called periodically with the fraction of the work that is done.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from shiftmatch.simulation import simulate
    >>> bsc = Channel.parse("bsc:0.1")
    >>> results = [simulate(bsc, 4, n, trials=100, seed=1) for n in (10, 15)]
    >>> plot_error_rates(Figure().subplots(), bsc, results)
    """
    results = _checked(results, fixed=True)
    bits, uses = np.array([(result.bits, result.block_length) for result in results]).T
    rate = float(np.max(bits / uses))  # the lowest rate at which every block holds its bits
    by_rate = np.ptp(uses) == 0 and np.ptp(bits) > 0
    one_rate = np.all(uses * rate < bits + 1)
    if by_rate:
        k, n = _blocks_of_length(bits, uses[0])
    elif one_rate:
        k, n = blocks_at(rate, np.geomspace(uses.min() / 1.3, 2.5 * uses.max(), 70), uses)
    elif np.ptp(bits) == 0:
        k, n = _blocks_of_bits(bits[0], uses)
    else:
        raise ValueError(
            "the results must share a rate, their bits or a block length: draw each rate by itself"
        )

    colour = next_colour(axes)
    lowest = 1.0
    for series in Series.each(axes, results, label):
        series.counted([r.bits / r.mean_uses if by_rate else r.mean_uses for r in series.results])
    if channel is not None and (known := n <= longest_block(channel)).any():
        values = np.asarray(below_half(channel, k[known], n[known], progress=stage(progress, 0, 0.5)))
        axes.plot((k / n if by_rate else n)[known], positive(values), color=colour, linewidth=1.6, zorder=1.9)
        whose = "" if {r.scheme for r in results} == {SCHEMES[0]} else f" for {SCHEMES[0]}"
        add_key(axes, COMPUTED + whose, "-", GREY if label else colour)
        lowest = max(depth(values), depth(values[n[known] <= uses.max()]) / 1e6, 1e-60)
    if channel is not None and not label and one_rate:
        (exponents,) = analyze(channel, rate, progress=stage(progress, 0.5, 1)).exponents
        draw_guides(axes, channel, exponents, np.geomspace(n[0], n[-1], 200))

    lowest = min(lowest, *((result.error_rate_low or result.error_rate_high) / 3 for result in results))
    if axes.get_yscale() == "log":  # an earlier call has set a limit
        lowest = min(lowest, axes.get_ylim()[0])
    axes.set(yscale="log", ylim=(lowest, 1.5), ylabel="Error probability")
    axes.set(xlabel="Rate $R$ (bits per use)" if by_rate else "Block length $n$")
    if not by_rate:
        log_abscissa(axes)
    finish(axes)


def _blocks_of_length(bits: Integers, uses: int) -> tuple[Integers, Integers]:
    """Return the bits and uses along a curve of one block length that covers the given message sizes."""
    around = np.linspace(max(0.8 * bits.min(), 1), min(1.05 * bits.max(), MAX_BITS), 60)
    k = np.union1d(around.astype(np.int64), bits)
    return k, np.full_like(k, uses)


def _blocks_of_bits(bits: int, uses: Integers) -> tuple[Integers, Integers]:
    """Return the bits and uses along a curve of one message size that covers the given block lengths."""
    n = np.union1d(np.geomspace(max(uses.min() / 1.3, 1), 1.3 * uses.max(), 60).astype(np.int64), uses)
    return np.full_like(n, bits), n


def plot_rates(axes: "Axes", channel: Channel | None, results: Iterable[Result], label: str = "") -> None:
    """Plot the rate of variable-length blocks against their mean length, with 95% intervals.

    Parameters
    ----------
    axes : matplotlib.axes.Axes
        The axes to draw on.
    channel : Channel or None
        The channel for which to draw `shiftmatch.analysis.length_bounds`, at error probability ε. With None,
        the bounds are omitted.
    results : iterable of Result
        Variable-length results that share one ε.
    label : str
        The legend's name for the results.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from shiftmatch.simulation import simulate
    >>> bsc = Channel.parse("bsc:0.11")
    >>> results = [simulate(bsc, bits, epsilon=1e-3, trials=100, seed=1) for bits in (8, 32)]
    >>> plot_rates(Figure().subplots(), bsc, results)
    """
    results = _checked(results, fixed=False)
    epsilon = results[0].epsilon
    colour = next_colour(axes) if label else "black"
    if epsilon is None or any(result.epsilon != epsilon for result in results):
        raise ValueError("the results must share an epsilon: draw each with a call of its own")
    for series in Series.each(axes, results, label):
        bits = np.array([r.bits for r in series.results])
        mean, error = series.mean_lengths()
        series.draw(mean, bits / mean, bits / mean * error / mean, joined=True)

    low, high = min(r.mean_uses for r in results) / 1.4, max(r.mean_uses for r in results) * 1.4
    if channel is not None:
        bits = np.geomspace(1, 4 * max(result.bits for result in results) + 400, 400)
        curves = [(bound(channel, bits, epsilon), name, style) for bound, name, style in BOUNDS]
        if not label and (guide := burnashev_length(channel, bits, epsilon)) is not None:
            curves.append((guide, "Burnashev's length" + GUIDE, ":"))
        for lengths, name, style in curves:
            shown = np.geomspace(low, high, 200)
            rates = np.interp(shown, lengths, bits, left=np.nan, right=np.nan) / shown
            axes.plot(shown, rates, style, color=colour, linewidth=1.1)
            add_key(axes, name, style, color=GREY if label else colour, linewidth=1.1)
    axes.set(xlabel="Mean length (channel uses)", ylabel="Rate (bits per use)")
    log_abscissa(axes)
    finish(axes)


def plot_epsilons(axes: "Axes", results: Iterable[Result], label: str = "") -> None:
    """Plot the counted and the estimated error probability against the stopping threshold ε.

    Parameters
    ----------
    axes : matplotlib.axes.Axes
        The axes to draw on.
    results : iterable of Result
        Variable-length results. The estimate is drawn if they were simulated with ``rare=True``.
    label : str
        The legend's name for the results.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from shiftmatch.simulation import simulate
    >>> bsc = Channel.parse("bsc:0.1")
    >>> results = [simulate(bsc, 8, epsilon=e, rare=True, trials=100, seed=1) for e in (1e-3, 1e-9)]
    >>> plot_epsilons(Figure().subplots(), results)
    """
    results = _checked(results, fixed=False)
    for series in Series.each(axes, results, label):
        series.errors([result.epsilon or 0 for result in series.results])
    ends = np.array([min(r.epsilon or 0 for r in results) / 3, max(r.epsilon or 0 for r in results) * 3])
    axes.plot(ends, ends, color=GREY, linewidth=0.8, zorder=1.9)
    add_key(axes, r"$\epsilon$", "-", linewidth=0.8)
    axes.set(xscale="log", yscale="log", xlabel=r"Stopping threshold $\epsilon$", ylabel="Error probability")
    finish(axes)


class Series:
    """One scheme's results, drawn in their own colour."""

    def __init__(self, axes: "Axes", results: Sequence[Result], label: str, marker: str = "o") -> None:
        self.results = results
        self.colour = next_colour(axes)
        self._axes = axes
        self._label = label
        self._marker = marker

    @classmethod
    def each(cls, axes: "Axes", results: Sequence[Result], label: str) -> Iterator["Series"]:
        """Yield a series for each scheme. Draw each before requesting the next, or they share a colour."""
        names = {result.scheme for result in results}
        # The order is fixed, so that a scheme has the same colour in every panel of a figure.
        schemes = [name for name in SCHEMES if name in names] + sorted(names.difference(SCHEMES))
        spare = cycle(_RULE_MARKERS)
        for scheme in schemes:
            name = label if label and len(schemes) == 1 else ", ".join(filter(None, [label, as_text(scheme)]))
            own = [result for result in results if result.scheme == scheme]
            yield cls(axes, own, name, _MARKERS.get(scheme) or next(spare))

    def draw(self, x: ArrayLike, y: ArrayLike, error: ArrayLike, joined: bool = False) -> None:
        style = self._marker + "-" * joined
        self._axes.errorbar(
            x, y, error, fmt=style, color=self.colour, capsize=2.5, linewidth=1, label=self._label
        )

    def mean_lengths(self) -> tuple[Floats, Floats]:
        """Return the mean lengths, and half of each one's 95% interval."""
        mean, error = np.array([(r.mean_uses, _Z * r.uses_std / r.trials**0.5) for r in self.results]).T
        return mean, error

    def counted(self, x: Sequence[float]) -> None:
        self._intervals(x, [(r.error_rate, r.error_rate_low, r.error_rate_high) for r in self.results])

    def errors(self, x: Sequence[float]) -> None:
        """Draw the estimated error probabilities beside the counted ones, or the counted ones alone."""
        estimates = [(r.rare_error_rate, r.rare_error_rate_low, r.rare_error_rate_high) for r in self.results]
        if any(estimate[0] is None for estimate in estimates):
            return self.counted(x)
        self._intervals(x, np.array(estimates, dtype=float))
        if seen := [(at, r.error_rate) for at, r in zip(x, self.results, strict=True) if r.errors]:
            self._axes.plot(
                *zip(*seen, strict=True), "o", color=self.colour, markerfacecolor="none", markersize=9
            )
            add_key(self._axes, "Counted errors", "o", markerfacecolor="none", markersize=9)
        return None

    def _intervals(self, x: Sequence[float], intervals: ArrayLike) -> None:
        at = np.array(x)
        found, low, high = np.array(intervals).T
        some = found > 0
        self.draw(at[some], found[some], np.array([found - low, high - found])[:, some].clip(0))
        if not some.all():
            self._axes.plot(
                at[~some], high[~some], "v", color=self.colour, markerfacecolor="none", markersize=6
            )
            add_key(self._axes, "None seen: 95% upper limit", "v", markerfacecolor="none")


def next_colour(axes: "Axes") -> str:
    return PALETTE[len(axes.containers) % len(PALETTE)]


def log_abscissa(axes: "Axes") -> None:
    axes.set_xscale("log")
    axes.margins(x=0.01)
    plain_log_ticks(axes.xaxis)


def _checked(results: Iterable[Result], fixed: bool) -> list[Result]:
    """Check the results, and return them in the order in which a line joins them."""
    found = list(results)
    if not found or any(not isinstance(r, Result) or (r.block_length is not None) != fixed for r in found):
        raise ValueError(
            f"give one or more results of simulate, all at {'fixed' if fixed else 'variable'} length"
        )
    return sorted(_rename_namesakes(found), key=lambda result: (result.bits, result.mean_uses))


def _rename_namesakes(results: Iterable[Result]) -> Iterator[Result]:
    """Tell apart rules that share a name, as lambdas do: the second result at a point becomes "name (2)"."""
    seen: dict[object, dict[float | None, int]] = defaultdict(dict)
    for result in results:
        numbers = seen[result.scheme, result.channel, result.bits, result.block_length, result.epsilon]
        number = numbers.setdefault(result.mean_doubt, len(numbers) + 1)  # an exact repeat keeps its number
        is_namesake = number > 1 and result.scheme not in SCHEMES
        yield replace(result, scheme=f"{result.scheme} ({number})") if is_namesake else result
