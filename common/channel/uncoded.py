"""What a channel does to symbols that are sent with no code at all."""

import numpy as np
from numpy.typing import NDArray

ERASED = -1


def guesses(matrix: NDArray[np.float64], input_pmf: NDArray[np.float64]) -> NDArray[np.int64]:
    """For each output, the input in use that most likely gave it.

    At a tie the output is taken at face value if it can be, and is otherwise `ERASED`.

    >>> guesses(np.array([[0.7, 0, 0.3], [0, 0.7, 0.3]]), np.array([0.5, 0.5]))
    array([ 0,  1, -1])
    """
    likelihood = matrix * (input_pmf > 0)[:, None]
    guess = np.full(matrix.shape[1], ERASED, np.int64)
    for y, column in enumerate(likelihood.T):
        best = np.flatnonzero(column >= column.max() * (1 - 1e-9))
        if len(best) == 1 or y in best:
            guess[y] = best[0] if len(best) == 1 else y
    return guess


def corruptions(matrix: NDArray[np.float64], input_pmf: NDArray[np.float64]) -> NDArray[np.bool_]:
    """[x][y]: whether input x counts as corrupted when it arrives as y."""
    corrupted: NDArray[np.bool_] = guesses(matrix, input_pmf) != np.arange(len(matrix))[:, None]
    return corrupted
