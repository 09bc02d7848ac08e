"""The distribution of G = S_i / S_(i-1), the growth of the true message's interval in one use.

Slide an interval of length s once around the unit circle. A *stretch* runs between two positions at which
an end of the interval crosses the edge of an input's region. Within a stretch the overlaps with the regions
change linearly, and so does G for each output. Split the stretches again wherever the maximal information
gain rule switches to another input. G is then a mixture of uniform variables, and E[G^-ρ] has a closed form.
"""

import math

import numpy as np
from numpy.typing import NDArray

from common.scheme.model import Floats, Model

Indices = NDArray[np.intp]

_TINY = 1e-300  # stands in for zero under a logarithm or a division
_ROUNDING = 1e-13  # stretches shorter than this, and gains closer than this, are rounding errors
_STILL = 1e-10  # a smaller |ln G| counts as no change
_FIRST_LOOKS = 16  # samples in each stretch, to detect changes of the chosen input
_PASSES = 8  # each pass locates one more change between two samples
_SETTLED = 1e-11  # the precision of a change's position, as a fraction of its stretch
_BINS = 1000  # on each side of G = 1, in a coarsened distribution


class Growth:
    """The distribution of the one-use growth G = S_i / S_(i-1), as a mixture of uniform distributions.

    With probability ``weight[j]``, G is uniform from ``exp(low[j])`` to ``exp(low[j] + span[j])``.
    """

    def __init__(self, weight: Floats, low: Floats, span: Floats) -> None:
        self.weight = weight
        self.low = low
        self.span = np.maximum(span, 1e-100)
        self.least = float(low.min())
        self.can_shrink = self.least < -_STILL
        self._density = weight / np.expm1(self.span)
        self._above_least = low - self.least

    def log_mgf(self, rho: float) -> float:
        """Return ln E[G^-ρ], or its limit at ρ = ∞."""
        if rho == math.inf:
            still = float(self.weight[self.low + self.span < _STILL].sum())
            return math.inf if self.can_shrink else math.log(still) if still else -math.inf
        power = (1 - rho) or 1e-100
        terms = self._density * np.expm1(power * self.span) * np.exp(-rho * self._above_least)
        return math.log(max(terms.sum() / power, _TINY)) - rho * self.least

    def coarsened(self) -> "Growth":
        """Approximate the mixture with a bounded number of terms, by binning its Gauss quadrature nodes."""
        if len(self.weight) <= 2 * _BINS:
            return self
        nodes, shares = np.polynomial.legendre.leggauss(4)
        above = np.outer((nodes + 1) / 2, self.span)
        density = shares[:, None] * np.exp(above)
        weight = (self.weight * density / density.sum(axis=0)).ravel()
        logs = (self.low + above).ravel()

        size = np.arcsinh(np.abs(logs) / max(np.sum(weight * np.abs(logs)), _STILL))
        side = np.sign(logs) * (np.abs(logs) > _STILL)
        bins = (_BINS + side * np.ceil(size / max(size.max(), _TINY) * _BINS)).astype(np.intp)
        mass = np.bincount(bins, weight)
        moment = np.bincount(bins, weight * logs)
        used = mass > 0
        return Growth(mass[used].astype(np.float64), moment[used] / mass[used], np.zeros(used.sum()))


def ideal_growth(model: Model) -> Growth:
    """Return the distribution of G = p(Y|X) / p(Y), for an interval too short ever to cover an edge."""
    ratio = model.ratio.T
    return _mixture(np.diff(model.edges)[:, None] * model.matrix[model.symbols], ratio, ratio)


def actual_growth(model: Model, s: float) -> Growth:
    """Return the distribution of G for an interval of length `s`, under the maximal information gain rule."""
    slide = _Slide(model, s)
    stretch, begin, end, choice = slide.steady_parts()
    weight = (slide.length[stretch] * (end - begin))[:, None] * slide.rows[choice]
    return _mixture(weight, slide.growth(stretch, begin), slide.growth(stretch, end))


def _mixture(weight: Floats, one_end: Floats, other_end: Floats) -> Growth:
    possible = weight > 0
    first, last = (np.log(np.maximum(end[possible], _TINY)) for end in (one_end, other_end))
    return Growth(weight[possible] / weight.sum(), np.minimum(first, last), np.abs(last - first))


class _Slide:
    """All positions of an interval on the circle, each given by a stretch and a fraction `t` along it."""

    def __init__(self, model: Model, s: float) -> None:
        left, right = model.edges[:-1], model.edges[1:]
        widths = np.diff(model.edges)
        # Overlaps are measured from the edge that the interval touches, so a tiny s is not rounded away.
        ending_at_edge = np.clip(s - (right[:, None] - right) % 1, 0, widths)
        starting_at_edge = np.clip(s - (left - left[:, None]) % 1, 0, widths)
        position = np.concatenate([(right - s) % 1, left])
        order = np.argsort(position, kind="stable")
        before = np.concatenate([ending_at_edge, starting_at_edge])[order] / s
        after = np.roll(before, -1, axis=0)
        length = np.diff(position[order], append=position[order[0]] + 1)

        real = length > _ROUNDING
        self.length: Floats = length[real]
        self.rows: Floats = model.matrix[model.symbols]
        self._overlapped = (before + after)[real] > _ROUNDING
        self._before, self._after = before[real] @ model.ratio.T, after[real] @ model.ratio.T

    def growth(self, stretch: Indices, t: Floats) -> Floats:
        """Return G for each output, at each given position."""
        return self._before[stretch] * (1 - t[:, None]) + self._after[stretch] * t[:, None]

    def choice(self, stretch: Indices, t: Floats) -> Indices:
        """Return the region that the rule picks at each given position. A tie goes to the first."""
        gain = np.log(np.maximum(self.growth(stretch, t), _TINY)) @ self.rows.T
        gain[~self._overlapped[stretch]] = -np.inf
        first: Indices = np.argmax(gain >= gain.max(axis=1, keepdims=True) - _ROUNDING, axis=1)
        return first

    def steady_parts(self) -> tuple[Indices, Floats, Floats, Indices]:
        """Split the circle into parts with a constant choice, and return their stretch, ends and choice."""
        looks = np.linspace(_ROUNDING, 1 - _ROUNDING, _FIRST_LOOKS + 1)
        stretch = np.repeat(np.arange(len(self.length)), len(looks))
        t = np.tile(looks, len(self.length))
        choice = self.choice(stretch, t)
        for _ in range(_PASSES):
            unsettled = np.flatnonzero((np.diff(choice) != 0) & (np.diff(t) > _SETTLED))
            if not unsettled.size:
                break
            around = self._bisect(stretch[unsettled], t[unsettled], t[unsettled + 1], choice[unsettled])
            before = np.tile(unsettled + 1, 2)
            stretch, t, choice = (
                np.insert(stretch, before, stretch[before]),
                np.insert(t, before, around),
                np.insert(choice, before, self.choice(stretch[before], around)),
            )

        opens = np.flatnonzero((np.diff(stretch, prepend=-1) != 0) | (np.diff(choice, prepend=-1) != 0))
        closes = np.append(opens[1:], len(t)) - 1
        return stretch[opens], t[opens], t[closes], choice[opens]

    def _bisect(self, stretch: Indices, low: Floats, high: Floats, choice: Indices) -> Floats:
        """Return the positions just before each `choice` ends, followed by those just after."""
        while np.max(high - low) > _SETTLED:
            middle = (low + high) / 2
            holds = self.choice(stretch, middle) == choice
            low, high = np.where(holds, middle, low), np.where(holds, high, middle)
        return np.concatenate([low, high])
