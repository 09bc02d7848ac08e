"""One-use transitions of the true message's interval, from many heights at once.

_chain.py defines heights. The method is that of _growth.py, which slides the interval around the circle,
but it handles thousands of lengths at once, and integrates by quadrature. It tracks the shorter arc (the
message, or all the other messages), so that a length close to 1 loses no precision.
"""

import math

import numpy as np
from numpy.typing import NDArray

from common.scheme.model import Floats, Model

HIGHEST = 700.0  # beyond plus or minus this height, the shorter arc underflows a double

_TINY = math.exp(-HIGHEST) / 2
_GAUSS = 0.5 + np.array([-1, 1]) / math.sqrt(12)


class Moves:
    """The distribution of the height after one use, for each of the starting `heights`.

    The shift puts the arc at a uniformly random position on the circle, so the distribution is an integral
    over positions. The circle is divided into *stretches* (see `_stretches`), each stretch into equal
    *parts*, and each part into two *pieces*, at the point where the encoder changes its input. Within a
    piece the input is fixed, and the masses after each output are linear in the position.

    With `clear_only`, the positions at which a tiny arc covers the edge of a region are left out.
    """

    def __init__(self, model: Model, heights: Floats, clear_only: bool = False) -> None:
        self.count = len(heights)
        length, ours, others, allowed = _stretches(model, heights)
        if clear_only:
            length = np.where(length > 1e-20, length, 0)

        t = np.linspace(0, 1, _parts(model) + 1)[:, None]
        ours, others = (ends[..., :1, :] * (1 - t) + ends[..., 1:, :] * t for ends in (ours, others))
        rows = model.matrix[model.symbols]
        with np.errstate(over="ignore"):
            loss = np.log1p(np.minimum(others / np.maximum(ours, _TINY), 1 / _TINY))
        loss = (loss.reshape(-1, model.outputs) @ rows.T).reshape(*loss.shape[:-1], -1)
        choice = np.where(allowed[..., None, :], loss, np.inf).argmin(axis=-1, keepdims=True)
        turn = _turning_points(loss, choice)

        # Axes: the piece before or after the turn; height; stretch; part; output.
        share = np.stack([turn, 1 - turn]) * length[..., None, None] / _parts(model)
        weight = share * rows[np.stack([choice[..., :-1, 0], choice[..., 1:, 0]])]
        possible = weight > 0
        self._row = np.nonzero(possible)[1]
        self._weight = weight[possible]
        self._ours, self._others = (_piece_ends(masses, turn, possible) for masses in (ours, others))

    @staticmethod
    def size(model: Model) -> int:
        """Count the pieces for one height, with each output counted separately."""
        return int(4 * model.regions * _parts(model) * model.outputs)

    def nodes(self) -> tuple[NDArray[np.intp], Floats, Floats]:
        """Return the starting height's index, the final height and the probability at each Gauss node.

        Moves that leave the other messages no mass are omitted, since the block can no longer fail.
        """
        t = _GAUSS[:, None]
        ours, others = (first * (1 - t) + last * t for first, last in (self._ours, self._others))
        shorter = np.maximum(np.minimum(ours, others), _TINY)
        landing = np.copysign(np.log(2 * shorter), ours - others)
        kept = others > 0
        return np.tile(self._row, (2, 1))[kept], landing[kept], np.tile(self._weight / 2, (2, 1))[kept]

    def chance_of_half_or_less(self) -> Floats:
        """Return P(S ≤ ½) from each height, without quadrature. A tie counts, to within rounding."""
        lead = np.subtract(self._ours, self._others)
        least, most = np.sort(np.where(abs(lead) < 1e-12, 0, lead), axis=0)
        share = np.where(most > 0, np.maximum(-least, 0) / np.maximum(most - least, 1e-100), 1)
        return np.bincount(self._row, self._weight * share, self.count).astype(np.float64)


def _parts(model: Model) -> int:
    """Return the number of parts in each stretch. With many inputs the stretches are already short."""
    return max(min(12, 48 // model.regions), 1)


def _stretches(model: Model, heights: Floats) -> tuple[Floats, Floats, Floats, NDArray[np.bool_]]:
    """Divide the arc's positions into stretches, within which it overlaps the same regions.

    A new stretch begins wherever either end of the arc crosses the edge of a region.

    Returns
    -------
    length : shape (heights, stretches)
        The length of each stretch, which is also its probability.
    ours, others : shape (heights, stretches, 2, outputs)
        The mass of the message, and of all the others, after each output: first with the arc at the start
        of the stretch, and then at its end.
    allowed : shape (heights, stretches, regions)
        Whether the message overlaps each region, so that the encoder may send its input.
    """
    left, right = model.edges[:-1], model.edges[1:]
    widths = np.diff(model.edges)
    arc = np.exp(-abs(heights))[:, None] / 2
    gaps = np.concatenate([right[:, None] - right, left - right[:, None]]) % 1
    # The arc starts at `edge - behind`. The two are kept apart, so that a tiny arc is not rounded away.
    behind = np.repeat([1, 0], model.regions) * arc
    edge = np.tile(right, 2) + (np.tile(right, 2) < behind)
    order = np.argsort(edge - behind, kind="stable")
    edge, behind = (np.take_along_axis(each, order, axis=1) for each in (edge, behind))
    length = np.diff(edge, append=edge[:, :1] + 1) - np.diff(behind, append=behind[:, :1])

    inside = np.clip(arc[..., None] - gaps[order], 0, widths)
    high = (heights > 0)[:, None, None]
    ours, others = np.where(high, widths - inside, inside), np.where(high, inside, widths - inside)
    allowed = ours + np.roll(ours, -1, axis=1) > 1e-9 * np.minimum(arc[..., None], widths)

    def after(overlaps: Floats) -> Floats:
        masses = (overlaps.reshape(-1, model.regions) @ model.ratio.T).reshape(*length.shape, -1)
        return np.stack([masses, np.roll(masses, -1, axis=1)], axis=2)

    return np.where(length > 1e-12 * arc, length, 0), after(ours), after(others), allowed


def _turning_points(loss: Floats, choice: NDArray[np.intp]) -> Floats:
    """Return how far along each part the rule switches input, or ½ if it does not switch."""
    first, last = choice[..., :-1, :], choice[..., 1:, :]
    before, after = (
        abs(np.take_along_axis(losses, first, axis=-1) - np.take_along_axis(losses, last, axis=-1))
        for losses in (loss[..., :-1, :], loss[..., 1:, :])
    )
    turn: Floats = np.divide(before, before + after, out=np.full_like(before, 0.5), where=before + after > 0)
    return turn


def _piece_ends(masses: Floats, turn: Floats, possible: NDArray[np.bool_]) -> tuple[Floats, Floats]:
    first, last = masses[..., :-1, :], masses[..., 1:, :]
    middle = first * (1 - turn) + last * turn
    return np.stack([first, middle])[possible], np.stack([middle, last])[possible]
