"""The labels of pandas objects, found through their attributes so that pandas is never imported."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from common.channel.checks import Labels


def labels(matrix: object) -> tuple[Labels, Labels]:
    """Return the labels of a frame's rows and columns. Any other matrix has none."""
    return _axis(matrix, "index"), _axis(matrix, "columns")


def aligned(pmf: ArrayLike, inputs: Labels) -> ArrayLike:
    """Reorder a ``Series`` to match the inputs, if it has their labels. Return any other pmf unchanged."""
    own = _axis(pmf, "index")
    if own and len(set(own)) == len(own) and sorted(own) == sorted(inputs):
        return np.asarray(pmf)[[own.index(label) for label in inputs]]
    return pmf


def _axis(value: object, name: str) -> Labels:
    axis = getattr(value, name, ())
    if not isinstance(axis, Iterable):  # a list's index is a method
        return ()
    return tuple(" ".join(map(str, key)) if isinstance(key, tuple) else str(key) for key in axis)
