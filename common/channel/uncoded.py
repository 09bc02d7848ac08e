"""The effect of a channel on symbols that are sent without any coding."""

import numpy as np
from numpy.typing import NDArray

ERASED = -1


def guesses(matrix: NDArray[np.float64], input_pmf: NDArray[np.float64]) -> NDArray[np.int64]:
    """Return the most likely input for each output, or `ERASED` if two inputs are equally likely.

    >>> guesses(np.array([[0.7, 0, 0.3], [0, 0.7, 0.3]]), np.array([0.5, 0.5]))
    array([ 0,  1, -1])
    """
    joint = matrix * input_pmf[:, None]
    best = joint >= joint.max(axis=0) * (1 - 1e-9)
    return np.where(best.sum(axis=0) == 1, best.argmax(axis=0), ERASED)


def corruptions(matrix: NDArray[np.float64], input_pmf: NDArray[np.float64]) -> NDArray[np.bool_]:
    """Return a matrix that says, at [x][y], whether input x counts as corrupted when it arrives as y."""
    corrupted: NDArray[np.bool_] = guesses(matrix, input_pmf) != np.arange(len(matrix))[:, None]
    return corrupted
