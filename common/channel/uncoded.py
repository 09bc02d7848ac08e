"""This shows what a channel does to symbols that are sent with no code at all."""

import numpy as np
from numpy.typing import NDArray

ERASED = -1


def guesses(matrix: NDArray[np.float64], input_pmf: NDArray[np.float64]) -> NDArray[np.int64]:
    """Return for each output the input that most likely gave it, or `ERASED` if two are equally likely.

    >>> guesses(np.array([[0.7, 0, 0.3], [0, 0.7, 0.3]]), np.array([0.5, 0.5]))
    array([ 0,  1, -1])
    """
    joint = matrix * input_pmf[:, None]
    best = joint >= joint.max(axis=0) * (1 - 1e-9)
    return np.where(best.sum(axis=0) == 1, best.argmax(axis=0), ERASED)


def corruptions(matrix: NDArray[np.float64], input_pmf: NDArray[np.float64]) -> NDArray[np.bool_]:
    """Tell, at [x][y], whether input x counts as corrupted when it arrives as y."""
    corrupted: NDArray[np.bool_] = guesses(matrix, input_pmf) != np.arange(len(matrix))[:, None]
    return corrupted
