"""Ψ = inf over nondecreasing τ of sup over s of ψ_s(τ(s)), and the τ that attains it.

On a grid of s this is an isotonic regression. Each s starts with the ρ that minimises its own ψ_s. Where
those values decrease with s, neighbours are pooled, and share the ρ that minimises their largest ψ_s.
The grid is then refined around the values of s that determine Ψ. A maximum over a grid can fall a little
short: 400 more values of s raised Ψ by at most 3e-5 on six test channels.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np

from common.scheme.model import Floats, Model
from shiftmatch.analysis._growth import Growth, actual_growth
from shiftmatch.analysis._search import lowest

_REFINEMENTS = 8
_PEAKS = 3  # refined in each round
_MAX_CORNERS = 64


@dataclass(frozen=True)
class _Pool:
    """Neighbouring values of s that share one ρ, and the one or two of them that determine it."""

    members: list[float]
    deciders: frozenset[float]
    rho: float


def minimax(model: Model, progress: Callable[[float], object]) -> tuple[float, Floats, Floats]:
    """Return Ψ, a grid of s, and τ on that grid. `progress` is called with the fraction of the work done."""
    grid = _first_grid(model)
    work = len(grid) + 2 * _PEAKS * _REFINEMENTS
    regression = _Regression()
    for _ in range(_REFINEMENTS + 1):
        for s in grid:
            if s not in regression.laws:
                regression.laws[s] = actual_growth(model, s).coarsened()
                progress(len(regression.laws) / work)
        points = grid
        tau = regression.tau()
        levels = np.exp([regression.laws[s].log_mgf(rho) for s, rho in zip(points, tau, strict=True)])
        grid = sorted({*points, *_around_peaks(points, levels)})
    return min(float(levels.max()), 1.0), np.array(points), np.array(tau)


def _first_grid(model: Model) -> list[float]:
    """Return a uniform grid, extra points near 0 and 1, and the kinks of ψ_s, where s spans whole regions."""
    widths = np.diff(model.edges)
    corners = np.unique(((model.edges[:, None] - model.edges) % 1).round(12))
    if len(corners) > _MAX_CORNERS:
        corners = np.array([widths.min(), widths.max(), 1 - widths.max(), 1 - widths.min()])
    near_an_end = np.geomspace(max(widths.min() / 1000, 1e-7), 0.04, 14)
    grid = np.concatenate([[1e-12], near_an_end, np.linspace(0, 1, 41), 1 - near_an_end, corners])
    return [s for s in np.unique(grid.round(12)).tolist() if 0 < s < 1]


def _around_peaks(points: list[float], levels: Floats) -> list[float]:
    """Return new points, halfway from each of the highest local maxima to its neighbours."""
    padded = np.pad(levels, 1)
    peaks = np.flatnonzero((levels >= padded[:-2]) & (levels >= padded[2:]))
    highest = peaks[np.argsort(-levels[peaks])[:_PEAKS]]
    return [(points[i] + points[j]) / 2 for i in highest for j in (i - 1, i + 1) if 0 <= j < len(points)]


class _Regression:
    """The pool-adjacent-violators algorithm, with the maximum in place of the sum."""

    def __init__(self) -> None:
        self.laws: dict[float, Growth] = {}
        self._best_rho = cache(self._search)

    def tau(self) -> list[float]:
        pools: list[_Pool] = []
        for s in sorted(self.laws):
            pool = _Pool([s], frozenset([s]), self._best_rho(frozenset([s])))
            while pools and pools[-1].rho > pool.rho:
                pool = self._merge(pools.pop(), pool)
            pools.append(pool)
        return [pool.rho for pool in pools for _ in pool.members]

    def _merge(self, left: _Pool, right: _Pool) -> _Pool:
        """Merge two pools, and find the ρ that minimises their largest ψ_s.

        For speed, solve for a few members only, and add the worst other member until none is worse.
        """
        members = left.members + right.members
        few = left.deciders | right.deciders
        while True:
            rho = self._best_rho(few)
            ranked = sorted(members, key=lambda s: self.laws[s].log_mgf(rho))
            if ranked[-1] in few:
                return _Pool(members, frozenset([s for s in ranked if s in few][-2:]), rho)
            few |= {ranked[-1]}

    def _search(self, points: frozenset[float]) -> float:
        laws = [self.laws[s] for s in points]
        if not any(law.can_shrink for law in laws):
            return math.inf
        return lowest(lambda rho: max(law.log_mgf(rho) for law in laws))[0]
