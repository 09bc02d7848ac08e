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
_OUTAGE_TRIPS = 3  # a stall in which this many round trips gain nothing is an outage, which may recur
_ENOUGH_TRIPS = 3  # one alone may have waited for a link to start, or for the work on a long burst


class _Step(NamedTuple):
    """The differences between two reports of progress."""

    seconds: float
    bits: float = 0.0
    uses: float = 0.0
    trips: float = 0.0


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
        self._advanced = Progress()
        self._doubtful_until = 0.0
        """After an outage, when the channel will have worked for as long as the outage lasted."""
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
            uses = progress.uses - self._advanced.uses
            step = _Step(
                now - self._advanced_at, gain, uses, progress.round_trips - self._advanced.round_trips
            )
            fruitless_trips = before.round_trips - self._advanced.round_trips
            if self._steps and fruitless_trips >= _OUTAGE_TRIPS and step.seconds > _stall(self._usual):
                self._doubtful_until = max(self._doubtful_until, now) + step.seconds
            self._add(step)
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
        usual = self._usual
        waited = now - self._advanced_at
        if now < self._doubtful_until or waited > _stall(usual) or not (pace := self._pace(usual)):
            return None
        paces_left = (self._total_bits - self._most_bits) / pace.bits
        left = paces_left * pace.seconds
        if trips_left := self._latest.round_trips_left:
            if self._light_trips >= _ENOUGH_TRIPS or self._delay:
                # Later round trips carry less, so there are more of them than the pace allows for.
                extra_trips = max(trips_left - paces_left * pace.trips, 0)
                trip = self._trip_seconds(pace)
                left = max(left + extra_trips * trip, trips_left * trip)
            elif not self._paced_within_a_trip or trips_left * self._longest_trip(pace) > left / 2:
                return None  # the round trips may matter, and their time is not known yet
        left -= min(waited, usual)
        return left if left > 0 else None

    @property
    def _usual(self) -> float:
        return median_low(step.seconds for step in self._steps)

    def _mark(self, progress: Progress, now: float) -> None:
        self._advanced_at = now
        self._advanced = progress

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

    def _trip_seconds(self, pace: _Step) -> float:
        """Return the time of a round trip, without that of its symbols."""
        return max(self._longest_trip(pace) if self._light_trips >= _ENOUGH_TRIPS else 0, self._delay)

    def _longest_trip(self, pace: _Step) -> float:
        """Return the most that a round trip can take without its symbols, or 0 if none was measured."""
        if not self._quickest_trip:
            return 0
        return self._quickest_trip.seconds - self._quickest_trip.uses * pace.seconds / max(pace.uses, 1)


def _stall(usual: float) -> float:
    return _STALL_FACTOR * usual + _STALL_SECONDS


def _total(steps: list[_Step]) -> _Step:
    return _Step(*map(sum, zip(*steps, strict=True)))
