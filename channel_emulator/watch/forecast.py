"""A forecast gives the time that a transfer still needs, from its pace and from its round trips."""

import math

from common.coding.interfaces import Progress

_SLOW_TRIP = 1.0  # seconds
_LIGHT = 0.01  # of the payload: round trips that carry less show what an empty one takes
_TELLING_TRIPS = 3  # one alone may have waited for the work on a long burst


class Forecast:
    """Times are in seconds from the transfer's start. `delay` is added to each round trip."""

    def __init__(self, total_bits: int, delay: float) -> None:
        self._total_bits, self._delay = total_bits, delay
        self._latest, self._latest_at = Progress(), 0.0
        self._end, self._quickest_trip, self._light_trips = 0.0, math.inf, 0

    def note(self, progress: Progress, now: float) -> None:
        before, trips = self._latest, progress.round_trips - self._latest.round_trips
        if progress.paced_bits != before.paced_bits and progress.paced_bits > 1e-9:
            self._end = now * self._total_bits / progress.paced_bits
        if trips and progress.bits - before.bits < _LIGHT * self._total_bits:
            self._quickest_trip = min(self._quickest_trip, (now - self._latest_at) / trips)
            self._light_trips += trips
        self._latest, self._latest_at = progress, now

    def seconds_left(self, now: float, capacity: float | None) -> float | None:
        """Return None while that cannot be told. The ends' model has this `capacity`, if they have one."""
        by_pace = (self._end or self._first_guess(now, capacity)) - now
        trip = self._quickest_trip if self._light_trips >= _TELLING_TRIPS else 0
        by_trips = self._latest.round_trips_left * max(trip, self._delay)
        return max(by_pace, by_trips, 0) or None

    def _first_guess(self, now: float, capacity: float | None) -> float:
        """Until the coding shows its pace, guess the end only if symbols take far longer than round trips."""
        latest = self._latest
        bits = latest.bits or latest.uses * (capacity or 0)  # pilots take as long as other symbols
        slow_symbols = now > latest.round_trips * (_SLOW_TRIP + 2 * self._delay)
        return self._latest_at * self._total_bits / bits if slow_symbols and bits > 1e-9 else 0
