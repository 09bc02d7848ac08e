"""The paper's bound on the error probability of a fixed-length block."""

from typing import overload

import numpy as np
from numpy.typing import ArrayLike

from common.channel import Channel
from common.scheme.code import MAX_BITS, whole_number
from common.scheme.coders import model_of
from common.scheme.model import Floats
from shiftmatch._progress import Report, stage
from shiftmatch.analysis._limits import check_lengths


@overload
def below_half(channel: Channel, bits: int, block_length: int, *, progress: Report = None) -> float: ...
@overload
def below_half(
    channel: Channel, bits: ArrayLike, block_length: ArrayLike, *, progress: Report = None
) -> float | Floats: ...
def below_half(
    channel: Channel, bits: ArrayLike, block_length: ArrayLike, *, progress: Report = None
) -> float | Floats:
    """Compute P(S_n ≤ ½), the paper's bound on the error probability of a fixed-length block.

    S_n is the mass of the true message after n uses. The probability is computed, not sampled. Erasures can
    leave S_n at exactly ½, and that counts: on ``bec:0.3`` with 60 bits in 100 uses, such ties are a tenth
    of the 0.0155.

    Parameters
    ----------
    channel : Channel
        The channel, with its input pmf.
    bits, block_length : int or array_like
        The message size k and the number of uses n. Arrays broadcast, and many blocks cost little more
        than one.
    progress : callable, optional
        Called periodically with the fraction of the work that is done.

    Returns
    -------
    float or numpy.ndarray
        The probability for each block. Values below 1e-300 are returned as 0.

    Examples
    --------
    >>> f"{below_half(Channel.parse('bsc:0.1'), bits=100, block_length=400):.1e}"
    '2.4e-08'
    """
    from shiftmatch.analysis._tail import tails  # this loads scipy

    model = model_of(channel)
    pairs = np.broadcast(np.asarray(bits, dtype=object), np.asarray(block_length, dtype=object))
    blocks = [
        (whole_number("bits", k, 1, MAX_BITS), whole_number("block_length", n, 1, 2**63)) for k, n in pairs
    ]
    check_lengths(channel, (uses for _, uses in blocks))
    values = np.reshape(tails(model, blocks, stage(progress, 0, 1)) if blocks else [], pairs.shape)
    return values if values.ndim else float(values)
