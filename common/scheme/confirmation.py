"""The confirmation phase of the whole-message scheme: when it applies, and which two inputs it uses."""

import math
from functools import lru_cache

import numpy as np

from common.channel import Channel
from common.channel.portable import Floats, log, total
from common.scheme.model import Model, inputs_in_use

MAJORITY = 0.5 + 1e-12
"""The mass above which a message is confirmed. The margin keeps rounding from deciding an exact half."""

_TIE = 1e-12


def confirmation_pair(channel: Channel | Model) -> tuple[int, int]:
    """Return the two inputs that are easiest to tell apart, among those that the input pmf uses.

    They are the ordered pair (a, r) with the greatest divergence D(p(·|a) ‖ p(·|r)). If some divergences are
    infinite, they are the pair in which a most often gives an output that r cannot. Ties, to 12 decimals,
    go to the first pair. The arithmetic is portable, so all hosts find the same pair.

    Parameters
    ----------
    channel : Channel
        The channel, with its input pmf.

    Returns
    -------
    accept, reject : int
        The input a, for the message that is being confirmed, and the input r, for all the others.

    Examples
    --------
    >>> confirmation_pair(Channel.parse("bsc:0.1")), confirmation_pair(Channel.parse("z:0.5"))
    ((0, 1), (1, 0))
    """
    return _cached_pair(channel.matrix.tobytes(), channel.input_pmf.tobytes())


def confirmation_speed(model: Model) -> float:
    """Return the Bhattacharyya distance of the pair, in bits: the rate at which confirmation errors decay."""
    accept, reject = model.matrix[list(confirmation_pair(model))]
    overlap = float(total(np.sqrt(accept * reject)))
    return -math.log2(overlap) if overlap else math.inf


@lru_cache(maxsize=8)  # a rule asks at every use, and 256 inputs take a tenth of a second
def _cached_pair(matrix: bytes, input_pmf: bytes) -> tuple[int, int]:
    pmf = np.frombuffer(input_pmf)
    used = inputs_in_use(pmf)
    rows = np.frombuffer(matrix).reshape(len(pmf), -1)[used]
    scores = _scores(rows)
    accept, reject = used[np.argwhere(scores >= scores.max() - _TIE)[0]]
    return int(accept), int(reject)


def _scores(rows: Floats) -> Floats:
    """Score each ordered pair of rows. A pair that must not be chosen gets -inf."""
    impossible = rows == 0
    revealing = np.array([total(row * impossible) for row in rows])  # P(a gives an output that r cannot)
    if revealing.any():
        return np.where(revealing > 0, revealing, -np.inf)
    logs = log(np.where(impossible, 1, rows))
    divergences = np.array([total(row * (own - logs)) for row, own in zip(rows, logs, strict=True)])
    return np.where([(row != rows).any(axis=1) for row in rows], divergences, -np.inf)
