"""The length S of the true message's interval, as a Markov chain on a grid.

The grid is uniform in the *height* of S: ln 2S up to S = ½, and −ln 2(1 − S) above. So S ≤ ½ is a height of
at most 0, and each use adds a step to the height. Far from 0, the shorter of two arcs (the message, or all
the other messages) almost never covers the edge of an input's region, and the steps are those of a plain
random walk. In between lies the *core*, where the step's distribution depends on the height.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from common.scheme.model import Floats, Model
from shiftmatch.analysis._moves import HIGHEST, Moves

Cells = NDArray[np.intp]

_PER_BIT = 64
_GRIDS = 6
_BATCH = 2**16  # array elements processed at once
_CORE_WORK = 2**28  # on large alphabets, the grid is coarsened until the core has at most this many elements


class Walk:
    """A random walk on the grid, which moves by ``offsets[j]`` cells with weight ``weights[j]``."""

    def __init__(self, steps: Floats, weights: Floats) -> None:
        cells, shares = spread(steps, weights)
        self.offsets, which = np.unique(cells[shares != 0], return_inverse=True)
        self.weights = np.bincount(which, shares[shares != 0])
        dense = np.bincount(self.offsets - self.offsets.min(initial=0), self.weights)
        runs = np.split(self.offsets, np.flatnonzero(np.diff(self.offsets) > 2) + 1)
        self._runs = [
            (run[0], dense[np.arange(run[0], run[-1] + 1) - self.offsets.min(initial=0)])
            for run in runs
            if len(run)
        ]

    def expect(self, values: Floats, first: int, count: int) -> Floats:
        """Return the mean of `values` after one step, for `count` starting cells from index `first` on."""
        total = np.zeros(count)
        for offset, weights in self._runs if count else []:
            total += np.correlate(values[first + offset : first + offset + count + len(weights) - 1], weights)
        return total


class Chain:
    """The transition probabilities on one grid.

    Cell j is at height ``j * spacing``, and the core is cells ``-core`` to ``core``.
    """

    def __init__(self, model: Model, per_bit: int, progress: Callable[[float], object]) -> None:
        self.spacing = math.log(2) / per_bit
        self.core = math.ceil(_depth(model) / self.spacing)
        self.below, self.above = (self._walk(model, height) for height in (-80.0, 80.0))

        heights = np.arange(-self.core, self.core + 1) * self.spacing
        batches = math.ceil(len(heights) * Moves.size(model) / _BATCH)
        self._margin = self.core + math.ceil(2 * HIGHEST / self.spacing)
        rows = []
        ending_low = []
        for batch in np.array_split(heights, min(batches, len(heights))):
            moves = Moves(model, batch)
            rows.append(self._rows(moves))
            ending_low.append(moves.chance_of_half_or_less())
            progress(sum(map(len, ending_low)) / len(heights))
        self.ending_low: Floats = np.concatenate(ending_low)
        """The probability that S ≤ ½ after one use, from each cell of the core."""

        matrix = sparse.vstack(rows, format="csr")
        outside = int(abs(matrix.indices - self._margin).max()) - self.core
        self.reach = max(
            outside, *(int(abs(walk.offsets).max(initial=0)) for walk in (self.below, self.above))
        )
        edge = self.core + self.reach
        self.matrix = matrix[:, self._margin - edge : self._margin + edge + 1]
        """The probability of moving from each cell of the core to each cell within `reach` of the core."""

    def _walk(self, model: Model, height: float) -> Walk:
        _, landing, weight = Moves(model, np.array([height]), clear_only=True).nodes()
        return Walk((landing - height) / self.spacing, weight)

    def _rows(self, moves: Moves) -> sparse.csr_array:
        row, landing, weight = moves.nodes()
        cells, shares = spread(landing / self.spacing, weight)
        first = cells.min(initial=0)
        width = cells.max(initial=0) - first + 1
        dense = np.bincount((row * width + cells - first).ravel(), shares.ravel(), moves.count * width)
        at = np.flatnonzero(dense)
        places = at // width, at % width + first + self._margin
        return sparse.csr_array((dense[at], places), shape=(moves.count, 2 * self._margin + 1))


def spread(places: Floats, weights: Floats) -> tuple[Cells, Floats]:
    """Distribute each weight over the three nearest cells, preserving its mean and variance.

    One share is slightly negative. Two positive shares would widen the distribution at every use, and so
    inflate its tail.
    """
    nearest = np.rint(places)
    t = (places - nearest).round(9)  # so that rounding error cannot move a step off its cell
    shares = np.array([t * (t - 1) / 2, 1 - t * t, t * (t + 1) / 2]) * weights
    return nearest.astype(np.intp) + np.array([[-1], [0], [1]]), shares


def resolutions(model: Model) -> list[int]:
    """List successively finer grids, as cells per doubling of S. Most channels need only the first two.

    The counts are integers, so that every block starts exactly on a cell.
    """
    joint = np.diff(model.edges) * model.matrix[model.symbols].T
    typical_step = math.sqrt(np.sum(joint * np.log2(np.where(joint > 0, model.ratio, 1)) ** 2))
    wanted = _PER_BIT * min(math.log2(model.ratio.max()), 1)  # small steps leave no sharp jumps to resolve
    affordable = _CORE_WORK * math.log(2) / (2 * _depth(model) * Moves.size(model))
    coarsest = math.ceil(max(min(wanted, affordable), 4 / typical_step, 6) / 2)
    return [coarsest << i for i in range(_GRIDS) if i < 2 or coarsest << i <= affordable]


def _depth(model: Model) -> float:
    """Return the half-width of the core, in nats.

    Covering an edge matters as long as it is not much rarer than a use that gains no information.
    """
    stalling = np.sum(np.diff(model.edges) * model.matrix[model.symbols].T, where=model.ratio <= 1)
    return 8 + math.log(model.regions / max(stalling, 1e-13))
