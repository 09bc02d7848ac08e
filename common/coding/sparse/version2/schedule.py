"""The shared estimate of the stack's length, which determines the size of each burst.

Only the transmitter knows how far its stack has shrunk. The others know the last reported length, and the
rate at which it should have fallen since. A burst that is too short costs a little time. One that is too long
pops pseudorandom bits from below the stack, which must then be sent like data. The estimate is computed with
+ − × ÷ and square roots, so every process gets the same result.
"""

import math

from common.coding.sparse.rates import Rates

_HEAD = 32  # bits: the minimum length of a stack; an exhausted one is shorter than twice this
_MARGIN, _WORST, _SURPRISE = 2.0, 2.5, 4.0  # standard deviations
_BETTER = 3  # allow for a learnt link that is this many times better than its estimate,
_WORTH_A_REPORT = 2**16  # or even noiseless, in a burst expected to carry this many bits
_AT_RISK = 1 / 64  # the largest share of a segment that may be wasted in that case
_FADING = 0.97  # the decay, per report, of the highest rate seen, to which the link may return


class Schedule:
    """The estimate. Lengths are in bits, bursts in bytes of packed symbols, and rates in bits per byte."""

    _rates: Rates

    def __init__(self, learning: bool) -> None:
        self._learning = self._measuring = learning
        self.rate = self._rate_variance = self._bound = self._peak = 0.0
        self.begin(0)

    def expect(self, rates: Rates, rate: float) -> None:
        """Adopt a new model, under which the stack should shrink at `rate`."""
        self._rates = rates
        self.rate = min(rate, rates.entropy)
        self._peak = min(max(self._peak, rate), rates.entropy)
        self._bound = min(_BETTER * self._peak, rates.entropy) if self._learning else 0.0
        deviation = max(self._bound - self.rate, 0) / _MARGIN
        self._rate_variance = deviation * deviation

    def begin(self, bits: int) -> None:
        """Begin a segment."""
        self._at_risk = _AT_RISK * bits
        self.restart(bits)

    def restart(self, length: int) -> None:
        """Reset the estimate to a known `length`."""
        self.mean = self._least = float(length)
        self.known = length
        self.since = 0

    def count_burst(self, count: int) -> None:
        self.mean = max(self.mean, count * self._rates.entropy) - count * self.rate
        wary = self._learning and count * self._peak > _WORTH_A_REPORT
        bound = self._rates.entropy if wary else self._bound
        self._least = max(self._least, count * self._rates.entropy) - count * bound
        self.since += count

    def receive(self, length: int) -> None:
        """Process a reported length, and update the rate from its distance to the predicted mean.

        An announced channel is trusted until a report contradicts it. After that its rate is measured too.
        """
        miss = length - self.mean
        noise = self.since * self._rates.information_variance + _HEAD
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
        """A likely upper bound on the stack's length."""
        return max(self.mean + _WORST * math.sqrt(self._variance), 2 * _HEAD)

    def burst(self) -> int:
        """Return a burst size that the stack can almost surely fill, or 0 if a report must come first."""
        spread = self._rates.entropy_variance * max(self.mean, 0) / self._rates.entropy
        count = int((self._surely(spread) - _HEAD) / self._rates.entropy)
        return max(count, 0 if self.since else 1)

    def wants_report(self, count: int) -> bool:
        """Return whether the length's uncertainty would matter after a burst of `count` bytes."""
        margin = self.mean - self._surely(0)
        return self.since > 0 and (not count or 4 * margin > self.mean - count * self.rate)

    def round_trips(self, bits: float, last: float) -> int:
        """Estimate the bursts needed to shrink a stack from `bits` to `last` bits. For display only."""
        shrinking = min(max(self.rate / self._rates.entropy, 1e-9), 0.99)
        return math.ceil(math.log(last / max(bits, last)) / math.log1p(-shrinking))

    @property
    def _variance(self) -> float:
        return self.since * (self._rates.information_variance + self.since * self._rate_variance)

    def _surely(self, more_variance: float) -> float:
        """Return a likely lower bound on the stack's length."""
        likely = self.mean - _MARGIN * math.sqrt(self._variance + more_variance)
        at_peak = self.mean - self.since * (self._peak - self.rate)
        return min(likely, at_peak, self._least + self._at_risk)
