"""Finite-length bounds and approximations from the literature, to compare schemes against.

The converse, and the achievability bound's form for long blocks, were checked against equation (3) of
R. C. Yavas, "Variable-Length Feedback Coding With Universal Decoding and Bandit Channel Selection", which
restates Polyanskiy, Poor and Verdú's results.
"""

import math
from typing import Generic, NamedTuple, TypeVar, overload

import numpy as np
from numpy.typing import ArrayLike

from common.channel import Channel
from common.scheme.code import MAX_BITS, real_number
from common.scheme.coders import model_of
from common.scheme.model import Floats
from shiftmatch.analysis._limits import FLOOR
from shiftmatch.analysis._mgf import non_negative

_Length = TypeVar("_Length", float, Floats)


class LengthBounds(NamedTuple, Generic[_Length]):
    """The result of `length_bounds`: three mean block lengths, in channel uses."""

    converse: _Length
    """A lower bound: no variable-length code with feedback is shorter on average."""
    achievability: _Length
    """An upper bound on the best code: some code is at most this long on average."""
    burnashev: _Length
    """Burnashev's k / C + ln(1/ε) / C₁, the best length to first order. It is not a bound."""


@overload
def length_bounds(channel: Channel, bits: float, epsilon: float) -> LengthBounds[float]: ...
@overload
def length_bounds(
    channel: Channel, bits: ArrayLike, epsilon: float
) -> LengthBounds[float] | LengthBounds[Floats]: ...
def length_bounds(
    channel: Channel, bits: ArrayLike, epsilon: float
) -> LengthBounds[float] | LengthBounds[Floats]:
    """Compute bounds on the mean length of the best variable-length code with feedback.

    The converse and the achievability bound are Polyanskiy, Poor and Verdú's (2011). All three lengths
    are those that `shiftmatch.simulation.plot_rates` draws.

    Parameters
    ----------
    channel : Channel
        The channel. The achievability bound uses its input pmf.
    bits : float or array_like
        The message size k, at least 1.
    epsilon : float
        The error probability ε, strictly between 0 and 1.

    Returns
    -------
    LengthBounds
        The named tuple ``(converse, achievability, burnashev)``, of floats or of arrays shaped like
        `bits`. If an output can rule out an input, C₁ is infinite, and `burnashev` is k / C.

    Examples
    --------
    >>> bounds = length_bounds(Channel.parse("bsc:0.11"), bits=100, epsilon=1e-3)
    >>> round(bounds.converse, 1), round(bounds.achievability, 1), round(bounds.burnashev, 1)
    (199.7, 221.6, 204.2)
    """
    model_of(channel)  # raises ValueError unless it is a Channel
    sizes = non_negative("bits", bits)
    if not np.all((sizes >= 1) & (sizes <= MAX_BITS)):
        raise ValueError(f"bits must be from 1 to {MAX_BITS}, not {bits!r:.60}")
    epsilon = real_number("epsilon", epsilon, FLOOR, 1)
    if epsilon == 1:
        raise ValueError("epsilon must be less than 1")

    k = sizes.ravel()
    burnashev = burnashev_length(channel, k, epsilon)
    lengths = (
        least_length(channel, k, epsilon),
        achievable_length(channel, k, epsilon),
        k / channel.capacity if burnashev is None else burnashev,
    )
    if sizes.ndim:
        return LengthBounds._make(length.reshape(sizes.shape) for length in lengths)
    return LengthBounds._make(length.item() for length in lengths)


def normal_approximation(channel: Channel, rate: ArrayLike, n: ArrayLike) -> Floats:
    """Return Q((I − R) √(n / V)), the approximate probability that n uses carry less than nR bits."""
    from scipy.special import ndtr

    return np.asarray(
        ndtr(np.subtract(rate, channel.information) * np.sqrt(np.divide(n, channel.dispersion)))
    )


def achievable_length(channel: Channel, bits: Floats, epsilon: float) -> Floats:
    """Return a mean length in which some code sends `bits` bits with error probability `epsilon`.

    Polyanskiy, Poor and Verdú's code is random, and stops when a codeword's information density passes γ.
    Each wrong codeword reaches γ with probability at most 2^−γ. By Wald's identity the true one needs at
    most (γ + a₀) / I uses on average, where a₀ is the most that one use can add. The code may aim at a
    smaller error probability, and spend the rest of `epsilon` on giving up before the first use.
    """
    used = channel.matrix[channel.input_pmf > 0]
    outputs = channel.input_pmf @ channel.matrix
    greatest_gain = math.log2(np.max(used[:, outputs > 0] / outputs[outputs > 0]))
    aims = epsilon * np.geomspace(1e-9, 1, 200)[:, None]
    threshold = bits + np.log2(1 - np.exp2(-bits)) - np.log2(aims)
    lengths: Floats = (1 - epsilon) / (1 - aims) * (threshold + greatest_gain) / channel.information
    return np.asarray(lengths.min(axis=0))


def least_length(channel: Channel, bits: Floats, epsilon: float) -> Floats:
    """Return the converse ((1 − ε) k − h(ε)) / C, a lower bound on the mean length of any feedback code."""
    entropy = -epsilon * math.log2(epsilon) - (1 - epsilon) * math.log1p(-epsilon) / math.log(2)
    return np.maximum((1 - epsilon) * bits - entropy, 0) / channel.capacity


def burnashev_length(channel: Channel, bits: Floats, epsilon: float) -> Floats | None:
    """Return k / C + ln(1/ε) / C₁, the best mean length to first order, or None if C₁ is infinite.

    C₁ is the greatest Kullback–Leibler divergence between two rows of the channel's matrix.
    """
    from scipy.special import rel_entr

    greatest = max(float(rel_entr(row, channel.matrix).sum(axis=1).max()) for row in channel.matrix)
    return bits / channel.capacity - math.log(epsilon) / greatest if math.isfinite(greatest) else None
