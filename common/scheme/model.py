"""The tables that the kernel works from, computed from a channel and its input pmf."""

import numpy as np
from numpy.typing import NDArray

MAX_SYMBOLS = 256

Floats = NDArray[np.float64]


def _running_sums(values: Floats) -> Floats:
    """Return 0, then each partial sum along the last axis. Unlike ``sum``, it adds in a fixed order."""
    return np.concatenate([np.zeros((*values.shape[:-1], 1)), np.cumsum(values, axis=-1)], axis=-1)


def _is_pmf(values: Floats) -> bool:
    return bool(np.all((values >= 0) & (values <= 1 + 1e-6)) and np.all(abs(values.sum(axis=-1) - 1) < 1e-6))


def inputs_in_use(input_pmf: Floats) -> NDArray[np.intp]:
    """Return the inputs that get a region. One narrower than 2^-50 would be lost in rounding."""
    return np.flatnonzero(input_pmf > 2.0**-50)


class Model:
    """A channel in the form that the kernel needs, from which every end of a link starts.

    ``tables`` (see kernel/tables.pxd) is computed with + - * / in a fixed order, so it is the same on every
    machine. The four rates use logarithms, so they may differ slightly, and serve only for planning.
    """

    def __init__(self, matrix: Floats, input_pmf: Floats) -> None:
        inputs, outputs = matrix.shape
        if not (2 <= inputs <= MAX_SYMBOLS and 2 <= outputs <= MAX_SYMBOLS and input_pmf.shape == (inputs,)):
            raise ValueError(f"a channel has 2 to {MAX_SYMBOLS} inputs and outputs")
        if not (_is_pmf(matrix) and _is_pmf(input_pmf)):
            raise ValueError("the channel's rows and its input pmf must be probabilities that sum to 1")
        self.matrix = matrix
        self.input_pmf = input_pmf
        self.inputs, self.outputs = inputs, outputs

        self.symbols = inputs_in_use(input_pmf)
        self.regions = len(self.symbols)
        edges = _running_sums(input_pmf[self.symbols])
        self.edges: Floats = edges / edges[-1]
        widths = np.diff(self.edges)
        likelihood = matrix[self.symbols].T  # [y][region]
        output_pmf = _running_sums(likelihood * widths)[:, -1:]
        self.ratio: Floats = likelihood / np.where(output_pmf > 0, output_pmf, np.inf)

        gain = np.log2(np.where(self.ratio > 0, self.ratio, 1))
        self.information = float(np.sum(likelihood * widths * gain))
        """I(X;Y): the bits that the true message gains in a use."""
        if not self.information > 0:
            raise ValueError("the channel carries no information")
        overlap = np.sum(output_pmf * widths * np.sqrt(self.ratio))
        self.forgetting = float(min(self.information, max(-4 * np.log2(overlap), self.information / 8)))
        """The approximate bits of mass that the tree's far ends lose in a use."""
        lost = -np.log2(np.maximum(self.ratio, 2.0**-128))
        self.fading = max(float(np.sum(output_pmf * widths * lost)), self.information)
        """An approximate upper bound on the bits that a wrong message loses in a use."""
        shrinking = -np.log2(np.maximum(self.ratio, 2.0**-32))
        self.confirming = max(float((likelihood.T @ shrinking).max(axis=0) @ widths), self.information / 8)
        """The bits that the other messages lose in a use, once one holds nearly all the mass."""

        below = _running_sums(matrix)
        ratio = np.tile(self.ratio, 2)
        tables = (
            np.concatenate([self.edges, 1 + self.edges[1:]]),
            matrix,
            ratio,
            _running_sums(ratio * np.tile(widths, 2))[:, :-1],
            self.ratio.max(axis=1),
            below[:, :-1] / below[:, -1:],
        )
        symbols = np.tile(self.symbols, 2).astype(np.uint8).tobytes()
        self.tables = (inputs, outputs, symbols, *(table.astype(np.float64).tobytes() for table in tables))
