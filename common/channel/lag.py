"""Detection of a lag between recorded inputs and outputs, which would make a good channel look useless.

The fit at each lag is the G statistic: 2n times the mutual information, in nats, of n pairs. For unrelated
sequences it is approximately chi-squared. Most lags are wrong, so they give the baseline.
"""

import math
from collections.abc import Hashable, Sequence
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from common.channel.checks import MAX_SYMBOLS, ChannelError
from common.text import counted

Item = TypeVar("Item")
Codes = NDArray[np.int64]

_NEAR = 32  # every lag up to this is tried, and the likeliest one beyond it
_SAMPLE = 1 << 15  # pairs
_SURE, _LIKELY = 12, 6  # significance levels: a fit that occurs by chance with probability e^-12, or e^-6


def sample(capture: Sequence[Item]) -> Sequence[Item]:
    """Return enough of a recording to reveal a lag, from its middle, as a link may be idle at the ends."""
    start = max(len(capture) - _SAMPLE, 0) // 2
    return capture[start : start + _SAMPLE]


def check(sent: Sequence[Hashable], received: Sequence[Hashable]) -> list[str]:
    """Return a warning if some lag fits clearly better than none. Raise ChannelError if only a lag fits."""
    lag, alone = find(sent, received)
    if not lag:
        return []
    outputs, inputs = counted(abs(lag), "output"), counted(abs(lag), "input")
    first, last = (outputs, inputs) if lag > 0 else (inputs, outputs)
    advice = f"{describe(lag)}; drop the first {first} and the last {last}"
    if alone:
        raise ChannelError(advice)
    return [f"the pairs fit better if {advice}"]


def describe(lag: int) -> str:
    """Describe a lag in words.

    >>> describe(2), describe(-1)
    ('the outputs lag the inputs by 2 uses', 'the outputs lead the inputs by 1 use (a lag of -1)')
    """
    uses = counted(abs(lag), "use")
    if lag < 0:
        return f"the outputs lead the inputs by {uses} (a lag of {lag})"
    return f"the outputs lag the inputs by {uses}"


def find(sent: Sequence[Hashable], received: Sequence[Hashable]) -> tuple[int, bool]:
    """Return the lag that clearly fits best, or else 0, and whether it is surely the only one that fits."""
    x, y = _codes(sample(sent)), _codes(sample(received))
    if not len(x) or max(x.max(), y.max()) >= MAX_SYMBOLS:
        return 0, False
    inputs, outputs = x.max() + 1, y.max() + 1
    size = _period(x * MAX_SYMBOLS + y)
    x, y = x[:size], y[:size]
    reach = min(_NEAR, size // 2)
    lags = sorted({*range(-reach, reach + 1), _likeliest(x, y)}, key=lambda lag: (abs(lag), -lag))
    # The outputs are rotated, so that the marginals, and their part of G, are the same at every lag.
    tables = (np.bincount(x * outputs + np.roll(y, -lag)) for lag in lags)
    fits = np.array([2 * (table * np.log(np.maximum(table, 1))).sum() for table in tables])
    fits -= np.quantile(fits, 0.25)
    # A run of one input is hardly more evidence than one use, and a sorted log has lost its order.
    fits *= min(2 * np.count_nonzero(np.diff(x)) / size, 1)

    freedom = min((inputs - 1) * (outputs - 1), size)
    # Tail bounds on how far a chi-squared variable exceeds its mean.
    sure, likely = (2 * math.sqrt(freedom * rarity) + 2 * rarity for rarity in (_SURE, _LIKELY))
    best = int(np.argmax(fits >= 0.98 * fits.max()))  # a test pattern fits again at each repeat
    gain = fits[best] - fits[0]
    is_alone = fits[0] < min(sure, fits[best] / 4)
    if gain < (likely if is_alone and abs(lags[best]) <= _NEAR else max(sure, 0.2 * fits[0])):
        return 0, False
    return lags[best], bool(is_alone and gain >= sure)


def _likeliest(x: Codes, y: Codes) -> int:
    """Return the lag at which the commonest input correlates most with the outputs."""
    spectrum = np.fft.rfft(x == np.bincount(x).argmax()).conj()
    spectrum[0] = 0  # removes the mean
    power = np.zeros(len(x))
    for output in np.unique(y):
        power += np.fft.irfft(spectrum * np.fft.rfft(y == output), len(x)) ** 2 / np.sum(y == output)
    lags = np.flatnonzero(power >= 0.9 * power.max())
    lags[lags > len(x) // 2] -= len(x)
    return int(lags[np.abs(lags).argmin()])


def _codes(symbols: Sequence[Hashable]) -> Codes:
    places: dict[Hashable, int] = {}
    return np.array([places.setdefault(symbol, len(places)) for symbol in symbols], np.int64)


def _period(pairs: Codes) -> int:
    """Return the period of the pairs, or their length if they have none. Repeats add no evidence."""
    text = "".join(map(chr, pairs.tolist()))
    period = text.find(text[: len(text) // 2], 1)
    return period if period > 0 and text[period:] == text[:-period] else len(text)
