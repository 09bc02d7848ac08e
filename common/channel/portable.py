"""Arithmetic that gives the same doubles on every machine.

Two hosts that compute an input pmf, or the schedule of sparse feedback, must agree to the last bit. IEEE 754
fixes the results of + − × ÷, square roots and scaling by powers of two. It does not fix those of ``log``,
``exp`` or ``**``, nor the order in which ``sum``, ``@`` and ``linalg`` add: these vary with the CPU and the
libraries. The functions here replace them, using only the exact operations, in a fixed order.
"""

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]

LN2 = 0.6931471805599453
_LN2_HEAD = 2977044471 / (1 << 32)  # has so few bits that its multiples are exact
_LN2_TAIL = 1.9082149292705877e-10
_ROOT_TWO_PI = 2.5066282746310007
_ROOT_HALF = 0.7071067811865476


def total(array: ArrayLike, axis: int = -1) -> Floats:
    """Return the sum along an axis. The second half is added to the first until one term is left.

    >>> total([[1, 2], [3, 4]])
    array([3., 7.])
    """
    terms = np.asarray(array, np.float64)
    axis %= terms.ndim
    if axis:
        terms = terms.transpose(axis, *range(axis), *range(axis + 1, terms.ndim))
    if len(terms) < 2:
        terms = terms.sum(axis=0, keepdims=True)
    while half := len(terms) // 2:
        folded = terms[:half] + terms[half : 2 * half]
        if len(terms) % 2:
            folded[0] += terms[-1]
        terms = folded
    sums: Floats = terms[0]
    return sums


def log(array: ArrayLike) -> Floats:
    """Return the natural logarithm of positive doubles, to within 2 units in the last place.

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


def exp(array: ArrayLike) -> Floats:
    """Return eˣ for x up to 709, as 2ᵏ times the Taylor series of eʳ, where x = k ln 2 + r.

    >>> exp([0, 1])
    array([1.        , 2.71828183])
    """
    x = np.maximum(np.asarray(array, np.float64), -750)  # where eˣ is 0 already
    doublings = np.rint(x / LN2)
    rest = (x - doublings * _LN2_HEAD) - doublings * _LN2_TAIL
    series = np.ones_like(rest)
    for order in range(14, 0, -1):
        series = 1 + series * rest / order
    power: Floats = np.ldexp(series, doublings.astype(np.int32))
    return power


def normal_tail(array: ArrayLike) -> Floats:
    """Return P(N(0, 1) > x), by a power series near 0 and Laplace's continued fraction further out.

    >>> normal_tail([-np.inf, 0, 2])
    array([1.        , 0.5       , 0.02275013])
    """
    x = np.asarray(array, np.float64)
    size = np.minimum(np.abs(x), 40)  # where the tail is 0 already
    near, far = np.minimum(size, 1.5), np.maximum(size, 1.5)
    series = np.ones_like(size)
    fraction = far
    for odd in range(45, 1, -2):
        series = 1 + series * near * near / odd
    for depth in range(200, 0, -1):
        fraction = far + depth / fraction
    density = exp(-size * size / 2) / _ROOT_TWO_PI
    tail = np.where(size < 1.5, 0.5 - density * near * series, density / fraction)
    return np.where(x < 0, 1 - tail, tail)


def gram(rows: Floats) -> Floats:
    """Return ``rows @ rows.T``."""
    if len(rows) <= 32:
        return total(rows[:, None] * rows)
    products = np.zeros((len(rows), len(rows)))  # without holding every term at once
    for column in rows.T.copy():
        products += column[:, None] * column
    return products


def solve(matrix: Floats, vector: Floats) -> Floats:
    """Return the x with ``matrix @ x == vector``, for a symmetric matrix with no negative eigenvalue.

    This is Gauss–Jordan elimination, which needs no exchange of rows on such a matrix. The diagonal
    is raised slightly, so that a matrix that is singular up to rounding still gives a moderate x.

    >>> solve(np.array([[2.0, 1], [1, 2]]), np.array([4.0, 5]))
    array([1., 2.])
    """
    traces = 1e-13 * matrix.diagonal()
    columns = np.vstack([matrix + np.diag(traces), vector])
    for k, trace in enumerate(traces.tolist()):
        pivot, later = columns[k], columns[k + 1 :]
        ratios = later[:, k] / max(pivot[k], trace)
        later -= ratios[:, None] * pivot
        later[:, k] = ratios
    solution: Floats = columns[-1]
    return solution
