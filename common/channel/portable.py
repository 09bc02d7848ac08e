"""Arithmetic that gives the same doubles on every machine.

Two hosts that work out an input pmf or a burst schedule must agree to the last bit. IEEE 754 fixes the
results of + − × ÷, square roots and scaling by powers of two. It does not fix those of ``log``, ``exp``
or ``**``, nor the order in which ``sum``, ``@`` and ``linalg`` add: these vary with the CPU and the
libraries. The functions here stand in for them, and use only the first kind, in a fixed order.
"""

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]

LN2 = 0.6931471805599453
_ROOT_HALF = 0.7071067811865476


def total(array: ArrayLike, axis: int = -1) -> Floats:
    """The sum along an axis, added from first to last.

    >>> total([[1, 2], [3, 4]])
    array([3., 7.])
    """
    terms = np.asarray(array, np.float64)
    sums: Floats = np.add.accumulate(terms, axis).take(-1, axis) if terms.size else terms.sum(axis)
    return sums


def log(array: ArrayLike) -> Floats:
    """The natural logarithm of positive doubles, to within 2 units in the last place.

    With x = m · 2ᵉ and m near 1, ln x = e ln 2 + 2 artanh(s), where s = (m − 1)/(m + 1) is under 0.18.

    >>> log([1, 2, 10])
    array([0.        , 0.69314718, 2.30258509])
    """
    mantissa, exponent = np.frexp(np.asarray(array, np.float64))
    low = mantissa < _ROOT_HALF
    excess = np.ldexp(mantissa, low) - 1
    s = excess / (2 + excess)
    square = s * s
    series = square * (2 / 21)
    for odd in range(19, 1, -2):
        series += 2 / odd
        series *= square
    logarithm: Floats = (exponent - low) * LN2 + (excess - s * (excess - series))  # 2s = excess − s·excess
    return logarithm
