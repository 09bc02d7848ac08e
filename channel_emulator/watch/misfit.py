"""A statistical test tells whether the observed noise could have come from the announced channel."""

import math

import numpy as np
from numpy.typing import NDArray

_THRESHOLD = 20.0  # nats: chance alone gets this far about once in 10^8 looks


def does_not_fit(
    counts: NDArray[np.int64], matrix: NDArray[np.float64], corrupted: NDArray[np.bool_]
) -> bool:
    """Make two tests, both given the inputs. The second sees a shift that a large table would hide."""
    expected = counts.sum(axis=1, keepdims=True) * matrix
    cells = np.count_nonzero(expected) - np.count_nonzero(counts.any(axis=1))
    # A G-test. In a sparse table its mean lies up to a fifth above the chi-squared law's.
    if _divergence(counts, expected) > 0.625 * cells + 4 * math.sqrt(2 * cells) + _THRESHOLD:
        return True
    halves = (corrupted, ~corrupted)
    observed_halves = np.array([counts[half].sum() for half in halves])
    return _divergence(observed_halves, np.array([expected[half].sum() for half in halves])) > _THRESHOLD


def _divergence(counts: NDArray[np.int64], expected: NDArray[np.float64]) -> float:
    seen = counts > 0
    with np.errstate(divide="ignore", over="ignore"):
        return float(np.sum(counts[seen] * np.log(counts[seen] / expected[seen])))
