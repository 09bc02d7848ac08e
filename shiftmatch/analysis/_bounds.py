"""What other theory says of blocks of finite length: the curves that the scheme is drawn against."""

import math

import numpy as np
from numpy.typing import ArrayLike

from common.channel import Channel
from common.scheme.model import Floats


def normal_approximation(channel: Channel, rate: ArrayLike, n: ArrayLike) -> Floats:
    """Return Q((I − R) √(n / V)): about the chance that n uses bring less information than is sent."""
    from scipy.special import ndtr

    return np.asarray(
        ndtr(np.subtract(rate, channel.information) * np.sqrt(np.divide(n, channel.dispersion)))
    )


def achievable_length(channel: Channel, bits: Floats, epsilon: float) -> Floats:
    """Return a mean length in which some code sends `bits` bits with error probability `epsilon`.

    Polyanskiy, Poor and Verdú's code is random, and stops when a codeword's information density passes γ.
    Each wrong one gets there with probability at most 2^−γ. By Wald's identity the right one needs at most
    (γ + a₀) / I uses on average, where a₀ is the most that one use can add. The code may aim at a smaller
    error, and spend the rest of `epsilon` on giving up before the first use.
    """
    used = channel.matrix[channel.input_pmf > 0]
    outputs = channel.input_pmf @ channel.matrix
    greatest_gain = math.log2(np.max(used[:, outputs > 0] / outputs[outputs > 0]))
    aims = epsilon * np.geomspace(1e-9, 1, 200)[:, None]
    threshold = bits + np.log2(1 - np.exp2(-bits)) - np.log2(aims)
    lengths: Floats = (1 - epsilon) / (1 - aims) * (threshold + greatest_gain) / channel.information
    return np.asarray(lengths.min(axis=0))


def least_length(channel: Channel, bits: Floats, epsilon: float) -> Floats:
    """Return the converse: no code, whatever its feedback, does with under ((1 − ε) k − h(ε)) / C uses."""
    entropy = -epsilon * math.log2(epsilon) - (1 - epsilon) * math.log1p(-epsilon) / math.log(2)
    return np.maximum((1 - epsilon) * bits - entropy, 0) / channel.capacity


def burnashev_length(channel: Channel, bits: Floats, epsilon: float) -> Floats | None:
    """Return k / C + ln(1/ε) / C₁, the best mean length to first order, or None where C₁ is infinite.

    C₁ is the divergence between the two rows that are easiest to tell apart.
    """
    from scipy.special import rel_entr

    greatest = max(float(rel_entr(row, channel.matrix).sum(axis=1).max()) for row in channel.matrix)
    return bits / channel.capacity - math.log(epsilon) / greatest if math.isfinite(greatest) else None
