"""What all three processes know of the stack's length, and so how long each burst is.

Only the transmitter knows how far the noise has let its stack shrink. The others have the length that was
last reported, and the rate at which it should have fallen since. A burst that is too short costs a little
time. One that is too long takes random bits from beneath the stack, which must then be carried like the rest.
Every process works all this out alike, with + − × ÷ and square roots.
"""

import math

from common.coding.sparse.rates import Rates

_HEAD = 32  # bits: a stack is never shorter, and one that has run out is under twice as long
_MARGIN, _WORST, _SURPRISE = 2.0, 2.5, 4.0  # standard deviations
_BETTER = 3  # a learnt link may turn out this many times better than it seems,
_WORTH_A_REPORT = 2**16  # or even perfect, in a burst that should carry this many bits,
_AT_RISK = 1 / 64  # and no more than this share of the segment may be lost if it does
_FADING = 0.97  # of the highest rate that was seen, at each report: the link may well return to that


class Schedule:
    """Lengths are in bits, bursts in bytes of packed symbols, and rates in bits for each such byte."""

    _rates: Rates

    def __init__(self, learning: bool) -> None:
        self._learning = self._measuring = learning
        self.rate = self._rate_variance = self._bound = self._peak = 0.0
        self.begin(0)

    def expect(self, rates: Rates, rate: float) -> None:
        """Go by a new model, under which the stack should fall at this `rate`."""
        self._rates, self.rate = rates, min(rate, rates.entropy)
        self._peak = min(max(self._peak, rate), rates.entropy)
        self._bound = min(_BETTER * self._peak, rates.entropy) if self._learning else 0.0
        deviation = max(self._bound - self.rate, 0) / _MARGIN
        self._rate_variance = deviation * deviation

    def begin(self, bits: int) -> None:
        """Begin a segment."""
        self._at_risk = _AT_RISK * bits
        self.restart(bits)

    def restart(self, length: int) -> None:
        """The stack is known to have this length."""
        self.mean = self._least = float(length)
        self.known, self.since = length, 0

    def count_burst(self, count: int) -> None:
        self.mean = max(self.mean, count * self._rates.entropy) - count * self.rate
        wary = self._learning and count * self._peak > _WORTH_A_REPORT
        bound = self._rates.entropy if wary else self._bound
        self._least = max(self._least, count * self._rates.entropy) - count * bound
        self.since += count

    def hear(self, length: int) -> None:
        """Take in a reported length, and learn from how far it is from the mean.

        An announced channel is believed until a report belies it. From then on its rate is measured too.
        """
        miss, noise = length - self.mean, self.since * self._rates.information_variance + _HEAD
        self._measuring |= miss * miss > _SURPRISE * _SURPRISE * noise
        if self._measuring and self.since:
            span = self.since * self.since
            unexplained = max(miss * miss - noise, 0) / span
            prior = max(self._rate_variance, unexplained)
            self.rate -= miss / self.since * prior / (prior + noise / span)
            self.rate = min(max(self.rate, 0), self._rates.entropy)
            self._rate_variance = self._rate_variance / 4 + unexplained / 2
            self._peak = max(_FADING * self._peak, self.rate)
            if self._learning:
                self._bound = min(max(self._bound, _BETTER * self.rate), self._rates.entropy)
        self.restart(length)

    @property
    def worst(self) -> float:
        """The stack is very likely no longer than this."""
        return max(self.mean + _WORST * math.sqrt(self._variance), 2 * _HEAD)

    def burst(self) -> int:
        """Size a burst that the stack can almost surely fill. There may be none until after a report."""
        spread = self._rates.entropy_variance * max(self.mean, 0) / self._rates.entropy
        count = int((self._surely(spread) - _HEAD) / self._rates.entropy)
        return max(count, 0 if self.since else 1)

    def wants_report(self, count: int) -> bool:
        """Tell whether the uncertainty of the length would matter, after a burst of `count` bytes."""
        margin = self.mean - self._surely(0)
        return self.since > 0 and (not count or 4 * margin > self.mean - count * self.rate)

    def round_trips(self, bits: float, last: float) -> int:
        """Estimate the bursts that take a stack from so many `bits` to its `last`. This is only shown."""
        shrinking = min(max(self.rate / self._rates.entropy, 1e-9), 0.99)
        return math.ceil(math.log(last / max(bits, last)) / math.log1p(-shrinking))

    @property
    def _variance(self) -> float:
        return self.since * (self._rates.information_variance + self.since * self._rate_variance)

    def _surely(self, more_variance: float) -> float:
        """The stack is very likely no shorter than this."""
        likely = self.mean - _MARGIN * math.sqrt(self._variance + more_variance)
        at_peak = self.mean - self.since * (self._peak - self.rate)
        return min(likely, at_peak, self._least + self._at_risk)
