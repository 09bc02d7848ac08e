"""Simulated points, with the theory drawn in.

Each public function draws the results for one channel, with a series for each scheme. Called again with
another `label`, it adds more series to the same axes.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from common.channel import Channel
from common.scheme.code import MAX_BITS, SCHEMES
from common.scheme.model import Floats
from shiftmatch._plotting import GREY, GUIDE, PALETTE, add_key, finish, plain_log_ticks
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

_MARKERS = dict(zip(SCHEMES, "osD^", strict=False))
_Z = 1.96  # standard errors, for 95%


def plot_error_rates(
    axes: "Axes",
    channel: Channel | None,
    results: Iterable[Result],
    label: str = "",
    *,
    progress: Report = None,
) -> None:
    """Draw the error rates of fixed-length blocks on matplotlib's `axes`, with P(S_n ≤ ½) through them.

    Results that share a rate or their bits are drawn against n, and those that share n against the rate.
    At one rate and without a `label`, the asymptotic guides are drawn too. Without a `channel`, no theory is.
    """
    results = _checked(results, fixed=True)
    bits, uses = np.array([(result.bits, result.block_length) for result in results]).T
    rate = float(np.max(bits / uses))  # the least that gives every block its bits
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

    colour, lowest = next_colour(axes), 1.0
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
    """Return the bits and uses of the blocks along a curve through these."""
    around = np.linspace(max(0.8 * bits.min(), 1), min(1.05 * bits.max(), MAX_BITS), 60)
    k = np.union1d(around.astype(np.int64), bits)
    return k, np.full_like(k, uses)


def _blocks_of_bits(bits: int, uses: Integers) -> tuple[Integers, Integers]:
    """Return the bits and uses of the blocks along a curve through these lengths."""
    n = np.union1d(np.geomspace(max(uses.min() / 1.3, 1), 1.3 * uses.max(), 60).astype(np.int64), uses)
    return np.full_like(n, bits), n


def plot_rates(axes: "Axes", channel: Channel | None, results: Iterable[Result], label: str = "") -> None:
    """Draw the rate of variable-length blocks at one ε against their mean length, on matplotlib's `axes`.

    The bars are 95% intervals. With a `channel`, Polyanskiy, Poor and Verdú's bounds for codes of error
    probability ε are drawn too.
    """
    results = _checked(results, fixed=False)
    epsilon, colour = results[0].epsilon, next_colour(axes) if label else "black"
    if epsilon is None or any(result.epsilon != epsilon for result in results):
        raise ValueError("the results must share an epsilon: draw each with a call of its own")
    for series in Series.each(axes, results, label):
        bits, (mean, error) = np.array([r.bits for r in series.results]), series.mean_lengths()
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
    """Draw the counted and estimated error probability against ε, on matplotlib's `axes`."""
    results = _checked(results, fixed=False)
    for series in Series.each(axes, results, label):
        series.errors([result.epsilon or 0 for result in series.results])
    ends = np.array([min(r.epsilon or 0 for r in results) / 3, max(r.epsilon or 0 for r in results) * 3])
    axes.plot(ends, ends, color=GREY, linewidth=0.8, zorder=1.9)
    add_key(axes, r"$\epsilon$", "-", linewidth=0.8)
    axes.set(xscale="log", yscale="log", xlabel=r"Stopping threshold $\epsilon$", ylabel="Error probability")
    finish(axes)


class Series:
    """A series holds one scheme's results, and draws them in a colour of their own."""

    def __init__(self, axes: "Axes", results: Sequence[Result], label: str) -> None:
        self.results, self.colour = results, next_colour(axes)
        self._axes, self._label, self._marker = axes, label, _MARKERS[results[0].scheme]

    @classmethod
    def each(cls, axes: "Axes", results: Sequence[Result], label: str) -> Iterator["Series"]:
        """Yield a series for each scheme. Draw each before asking for the next, or they share a colour."""
        schemes = dict.fromkeys(result.scheme for result in results)
        for scheme in schemes:
            name = label if label and len(schemes) == 1 else ", ".join(filter(None, [label, scheme]))
            yield cls(axes, [result for result in results if result.scheme == scheme], name)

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
        at, (found, low, high) = np.array(x), np.array(intervals).T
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
    return sorted(found, key=lambda result: (result.bits, result.mean_uses))
