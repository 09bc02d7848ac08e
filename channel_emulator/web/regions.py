"""The input regions of one channel use, as both pages draw them.

Positions are those of the shifted messages, from 0 to 1. In the paper's scheme and the baselines the regions
are fixed. In the whole-message scheme they depend on the messages, so they change at every use.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from channel_emulator.web.legend import Json
from common.scheme.confirmation import confirmation_pair
from common.scheme.model import Floats, Model


@dataclass(frozen=True)
class Regions:
    """Consecutive regions that cover the unit interval. A region that wraps around appears at both ends."""

    edges: Floats
    symbols: NDArray[np.intp]
    """The input of each region."""
    moves: Floats | None = None
    """If the cuts were rounded, a row for each: where it was, and where it is, possibly beyond 0 or 1."""
    confirmation: tuple[int, int] | None = None
    """In the confirmation phase, the leading message's input and that of all the others."""

    def stretch(self, model: Model, y: int) -> Floats:
        """Return the factor p(y|x) / p(y) by which output `y` multiplies each region's length."""
        likelihood = model.matrix[self.symbols, y]
        factors: Floats = likelihood / (likelihood @ np.diff(self.edges) or 1.0)
        return factors

    def describe(self) -> Json:
        """Return the regions as the picture takes them."""
        return {
            "edges": self.edges.tolist(),
            "symbols": self.symbols.tolist(),
            "moves": [] if self.moves is None else self.moves.tolist(),
            "confirmation": self.confirmation,
        }


def fixed(model: Model) -> Regions:
    """Return the paper's regions, whose lengths are the input pmf."""
    return Regions(model.edges, model.symbols)


def rounded(model: Model, intervals: Floats, u: float) -> Regions:
    """Return the regions with each cut moved to the nearer end of the interval that it falls in.

    Every interval then lies wholly in the region that held its midpoint. `intervals` has a row of left and
    right edges for each, before the shift `u`. A cut that falls in none of them stays where it is.
    """
    cuts = model.edges[:-1].copy()
    for index, point in enumerate((cuts - u) % 1):
        for left, right in intervals[(intervals[:, 0] < point) & (point < intervals[:, 1])][:1]:
            cuts[index] += (left if point <= (left + right) / 2 else right) - point
    return Regions(*_unrolled(cuts, model.symbols), moves=np.column_stack([model.edges[:-1], cuts]))


def confirming(model: Model, leader: Floats, u: float) -> Regions:
    """Return the regions of the confirmation phase: the interval `leader`, shifted by `u`, and the rest."""
    pair = confirmation_pair(model)
    return Regions(*_unrolled(leader + u, np.array(pair)), confirmation=pair)


def _unrolled(cuts: Floats, symbols: NDArray[np.intp]) -> tuple[Floats, NDArray[np.intp]]:
    """Lay regions of the circle, each beginning at its cut, on the unit interval, and drop the empty ones."""
    turns = np.arange(-2, 3)
    edges = np.maximum.accumulate(np.append(turns[:, None] + cuts, np.inf).clip(0, 1))
    kept = np.diff(edges) > 1e-12
    return np.append(edges[:-1][kept], 1.0), np.tile(symbols, len(turns))[kept]
