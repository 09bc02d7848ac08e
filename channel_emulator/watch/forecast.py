"""The estimate of a transfer's remaining time, from its pace and its round trips."""

import math
from collections import deque
from statistics import median_low
from typing import NamedTuple

from common.coding.interfaces import Progress

_SHORTEST_STEP = 0.2  # seconds
_SAME_MOMENT = 0.02  # seconds; the outputs of one call of a link may be reported in several parts
_STEPS_KEPT = 256
_STALL_FACTOR = 5  # a pause is a stall if it lasts this many usual steps (batches can grow fourfold),
_STALL_SECONDS = 0.5  # and this much longer
_NEAR = 25  # the pace is extrapolated to this many times the bits seen,
_FAR = 1000  # or to this many
_LONG_ENOUGH = 5.0  # once it has been measured for this many seconds
_LIGHT = 0.01  # of the payload: a round trip that carries less shows the cost of an empty one
_SETBACK = 2  # a prediction of round trips that grows by this factor reflects an outage, which may end
_ENOUGH_TRIPS = 3  # one alone may have waited for a link to start, or for the work on a long burst


class _Step(NamedTuple):
    """The differences between two reports of progress."""

    seconds: float
    bits: float = 0.0
    uses: float = 0.0


class Forecast:
    """An estimator of the time left, which gives none during a stall or on too little evidence.

    Times are in seconds from the transfer's start. `delay` is the time added to each round trip.
    """

    def __init__(self, total_bits: int, delay: float) -> None:
        self._total_bits = total_bits
        self._delay = delay
        self._latest = Progress()
        self._latest_at = 0.0
        self._steps: deque[_Step] = deque(maxlen=_STEPS_KEPT)
        self._most_bits = 0.0
        self._advanced_at = 0.0
        self._advanced_uses = 0
        self._paced_within_a_trip = False
        self._quickest_trip: _Step | None = None
        self._light_trips = 0
        self._fewest_trips = math.inf
        """The lowest prediction of the total number of round trips, during the current segment."""

    def note(self, progress: Progress, now: float) -> None:
        """Record the transfer's progress at time `now`."""
        before = self._latest
        trips = progress.round_trips - before.round_trips
        if trips and progress.bits - before.bits < _LIGHT * self._total_bits:
            trip = _Step((now - self._latest_at) / trips, uses=(progress.uses - before.uses) / trips)
            self._quickest_trip = min(self._quickest_trip or trip, trip)
            self._light_trips += trips
        if progress.blocks != before.blocks:
            self._fewest_trips = math.inf
        if progress.round_trips_left:
            self._fewest_trips = min(self._fewest_trips, progress.round_trips + progress.round_trips_left)
        gain = max(progress.paced_bits - self._most_bits, 0)
        if gain or progress.round_trips_left < before.round_trips_left:
            self._add(_Step(now - self._advanced_at, gain, progress.uses - self._advanced_uses))
            self._most_bits += gain
            self._paced_within_a_trip |= not trips
            self._mark(progress, now)
        elif not progress.bits:  # pilots, and time on a dead link, say nothing of the pace
            self._mark(progress, now)
        self._latest = progress
        self._latest_at = now

    def seconds_left(self, now: float) -> float | None:
        """Return the estimate at time `now`, or None if there is no sound one."""
        if not self._steps or self._latest.round_trips_left > _SETBACK * self._fewest_trips:
            return None
        usual = median_low(step.seconds for step in self._steps)
        waited = now - self._advanced_at
        if waited > _stall(usual) or not (pace := self._pace(usual)):
            return None
        trip = self._trip_seconds(pace)
        if trip is None and self._latest.round_trips_left and not self._paced_within_a_trip:
            return None  # the time so far may be that of the symbols, or that of the round trips
        by_pace = (self._total_bits - self._most_bits) * pace.seconds / pace.bits
        by_trips = self._latest.round_trips_left * (trip or 0)
        left = max(by_pace, by_trips) - min(waited, usual)
        return left if left > 0 else None

    def _mark(self, progress: Progress, now: float) -> None:
        self._advanced_at = now
        self._advanced_uses = progress.uses

    def _add(self, step: _Step) -> None:
        """Append a step, or merge it into the latest if both are short or if it came at the same moment."""
        steps = self._steps
        if steps and (max(steps[-1].seconds, step.seconds) < _SHORTEST_STEP or step.seconds < _SAME_MOMENT):
            step = _total([steps.pop(), step])
        steps.append(step)

    def _pace(self, usual: float) -> _Step | None:
        """Return the sum of the recent steps, without their stalls, if it can be extrapolated."""
        steady = _total([step for step in self._steps if step.seconds <= _stall(usual)])
        # A long step was no stall if it carried at least half as many bits a second as the others.
        fruitful = [
            step
            for step in self._steps
            if step.seconds > _stall(usual) and step.seconds * steady.bits < 2 * steady.seconds * step.bits
        ]
        pace = _total([steady, *fruitful])
        reach = _FAR if pace.seconds >= _LONG_ENOUGH and len(self._steps) > 1 else _NEAR
        return pace if pace.bits and self._total_bits <= reach * self._most_bits else None

    def _trip_seconds(self, pace: _Step) -> float | None:
        """Return the time of a round trip, without that of its symbols, or None if it is not known."""
        if self._quickest_trip and self._light_trips >= _ENOUGH_TRIPS:
            symbols = self._quickest_trip.uses * pace.seconds / max(pace.uses, 1)
            return max(self._quickest_trip.seconds - symbols, self._delay)
        return self._delay or None


def _stall(usual: float) -> float:
    return _STALL_FACTOR * usual + _STALL_SECONDS


def _total(steps: list[_Step]) -> _Step:
    return _Step(*map(sum, zip(*steps, strict=True)))
