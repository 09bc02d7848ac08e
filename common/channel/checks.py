"""Validation of transition matrices and pmfs, with errors that name the cause."""

import numbers

import numpy as np
from numpy.typing import NDArray

from common.channel.portable import total

Floats = NDArray[np.float64]
Labels = tuple[str, ...]  # the names of an alphabet's symbols; empty if they have only their numbers

MAX_SYMBOLS = 256
SUM_TOLERANCE = 1e-6  # allows for single precision

# A sum this near 1 is left alone, so that rebuilding a channel from its own arrays changes no bit.
_EXACT = 1e-13


class ChannelError(ValueError):
    """An error for a matrix, pmf, spec or file that does not describe a usable channel.

    It is a `ValueError`. Its message names the cause and, for a file, the line.

    Examples
    --------
    >>> from shiftmatch import Channel, ChannelError
    >>> try:
    ...     Channel([[0.9, 0.1], [0.2, 0.7]])
    ... except ChannelError as error:
    ...     print(error)
    row 1 of the matrix sums to 0.9, not 1
    """


def excerpt(value: object) -> str:
    """Quote a user's value, shortened to fit in a one-line message."""
    text = str(value)
    return repr(text if len(text) <= 40 else text[:37] + "...")


def check_size(inputs: int, outputs: int) -> None:
    """Refuse alphabets that are empty or over the limit."""
    if not inputs or not outputs:
        raise ChannelError("the matrix is empty")
    if max(inputs, outputs) > MAX_SYMBOLS:
        raise ChannelError(f"the matrix is {inputs} x {outputs}; the limit is {MAX_SYMBOLS} x {MAX_SYMBOLS}")


def transition_matrix(value: object) -> Floats:
    """Check that the rows of ``value`` are pmfs, and return a read-only copy."""
    array = _array(value, "the matrix")
    if array.ndim != 2:
        raise ChannelError("the matrix must have two dimensions: a row per input, a column per output")
    check_size(*array.shape)
    matrix = _floats(array, "the matrix")
    _normalise(matrix, "row {} of the matrix")
    matrix.flags.writeable = False
    return matrix


def pmf_over(inputs: int, value: object) -> Floats:
    """Check that ``value`` is a pmf over that many inputs, and return a read-only copy."""
    array = _array(value, "input_pmf")
    if array.shape != (inputs,):
        raise ChannelError(f"input_pmf must be a list of {inputs} probabilities, one per input")
    pmf = _floats(array, "input_pmf")
    _normalise(pmf[None], "input_pmf")
    pmf.flags.writeable = False
    return pmf


def _array(value: object, name: str) -> NDArray[np.generic]:
    if isinstance(value, str | bytes):
        raise ChannelError(f"{name} must hold numbers, not text; Channel.parse reads specs and files")
    try:
        return np.asarray(value)
    except (TypeError, ValueError):
        raise ChannelError(f"{name} must hold numbers, in rows of equal length") from None


def _floats(array: NDArray[np.generic], name: str) -> Floats:
    """Convert to floats. Unlike numpy, refuse strings and complex numbers."""
    kind = array.dtype.kind
    if kind in "biuf" or (kind == "O" and all(isinstance(entry, numbers.Number) for entry in array.flat)):
        try:
            return np.array(array, dtype=np.float64, order="C")
        except (TypeError, ValueError, OverflowError):
            pass
    raise ChannelError(f"{name} must hold real numbers from 0 to 1")


def _normalise(pmfs: Floats, name: str) -> None:
    """Scale each row in place to sum to 1. ``name`` is a template for an invalid row's name in the error."""
    with np.errstate(all="ignore"):
        sums = total(pmfs)
        largest = pmfs.max(axis=1)
    for x in np.flatnonzero(~(np.abs(sums - 1) <= _EXACT) | (pmfs.min(axis=1) < 0) | (largest > 1)):
        if not np.isfinite(pmfs[x]).all():
            raise ChannelError(f"{name.format(x)} holds NaN or infinity")
        if pmfs[x].min() < 0:
            raise ChannelError(f"{name.format(x)} holds a negative probability, {pmfs[x].min():g}")
        if largest[x] > 1 + SUM_TOLERANCE:
            raise ChannelError(f"{name.format(x)} holds a probability above 1, {largest[x]:.9g}")
        if abs(sums[x] - 1) > SUM_TOLERANCE:
            raise ChannelError(f"{name.format(x)} sums to {sums[x]:.9g}, not 1")
        pmfs[x] /= sums[x]
    pmfs += 0.0  # turns -0.0 into 0.0
