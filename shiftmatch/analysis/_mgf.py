"""The paper's two moment generating functions."""

from fractions import Fraction
from typing import overload

import numpy as np
from numpy.typing import ArrayLike

from common.channel import Channel
from common.scheme.coders import model_of
from common.scheme.model import Floats
from shiftmatch.analysis._growth import Growth, actual_growth, ideal_growth


@overload
def phi(channel: Channel, rho: float) -> float: ...
@overload
def phi(channel: Channel, rho: ArrayLike) -> float | Floats: ...
def phi(channel: Channel, rho: ArrayLike) -> float | Floats:
    """Evaluate the ideal moment generating function φ(ρ) = E[(p(Y|X) / p(Y))^-ρ].

    Parameters
    ----------
    channel : Channel
        The channel, with its input pmf.
    rho : float or array_like
        One or more values of ρ ≥ 0.

    Returns
    -------
    float or numpy.ndarray
        φ(ρ), shaped like `rho`.

    Examples
    --------
    >>> round(phi(Channel.parse("bsc:0.1"), 0.5), 6)
    0.894427
    """
    return _evaluate(ideal_growth(model_of(channel)), rho)


@overload
def psi(channel: Channel, s: float, rho: float) -> float: ...
@overload
def psi(channel: Channel, s: ArrayLike, rho: ArrayLike) -> float | Floats: ...
def psi(channel: Channel, s: ArrayLike, rho: ArrayLike) -> float | Floats:
    """Evaluate the actual moment generating function ψ_s(ρ) = E[(S_i / s)^-ρ | S_(i-1) = s].

    Parameters
    ----------
    channel : Channel
        The channel, with its input pmf.
    s : float or array_like
        The length of the true message's interval before the use, strictly between 0 and 1.
    rho : float or array_like
        One or more values of ρ ≥ 0.

    Returns
    -------
    float or numpy.ndarray
        ψ_s(ρ). Arrays broadcast, so a column of `s` and a row of `rho` give a table.

    Examples
    --------
    >>> psi(Channel.parse("bsc:0.1"), 0.6, [0.5, 2]).round(6)
    array([0.913053, 0.80939 ])
    """
    model = model_of(channel)
    lengths = non_negative("s", float(s) if isinstance(s, Fraction) else s)
    if not np.all((lengths > 0) & (lengths < 1)):
        raise ValueError("s must be strictly between 0 and 1")
    lengths, rhos = np.broadcast_arrays(lengths, non_negative("rho", rho))
    values = np.empty(lengths.shape)
    for length in np.unique(lengths):
        own = lengths == length
        values[own] = _evaluate(actual_growth(model, float(length)), rhos[own])
    return values if values.ndim else float(values)


def non_negative(name: str, values: ArrayLike) -> Floats:
    """Return `values` as an array of floats, or raise a ValueError that names the argument."""
    array = np.asarray(values)
    if array.dtype.kind not in "iuf" or not np.all(np.isfinite(array) & (array >= 0)):
        raise ValueError(f"{name} must be finite and not negative, not {values!r:.60}")
    return array.astype(np.float64)


def _evaluate(growth: Growth, rho: ArrayLike) -> float | Floats:
    rhos = non_negative("rho", rho)
    with np.errstate(over="ignore"):
        values: Floats = np.exp([growth.log_mgf(float(each)) for each in rhos.flat]).reshape(rhos.shape)
    return values if values.ndim else float(values)
