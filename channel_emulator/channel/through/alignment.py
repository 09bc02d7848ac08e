"""Alignment of a call's outputs with its inputs, to measure the link.

The first lag is found without a model. The aligned pairs then give a memoryless model, whose scores are
followed by cumulative sums (Page, 1954). Where they fall, the nearby lags are tried, and now and then all.
A change of lag inside a call is a *slip*. Nothing here affects the outputs that the ends get.
"""

import math
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from channel_emulator.channel.through.dependence import (
    PairScores,
    count_pairs,
    evidence_at,
    evidence_by_lag,
    overlap,
)
from common.coding.interfaces import Alphabets
from common.coding.packing import Counts, SymbolArray
from common.scheme.model import Floats

# Thresholds of evidence, in nats.
_EXPECTED = 9.0  # confirms the lag that was expected
_NEARBY = 16.0  # proves one of the lags near it
_ANYWHERE = 24.0  # proves any lag
_ALARM = 12.0  # a fall by this much starts a search
_DAMAGE = 6.0  # a fall by this much at either end of a call marks it as damaged

_NEAR = 64
_FAR = 2**14
_SAMPLES = (2**8, 2**11, 2**14)  # inputs, for a search without a model: the fewer, the less likely a slip
_LONGEST_WINDOW = 2**12
_SHORTEST_CALL = 64
_STRETCH = 256  # inputs, that are tested for dependence without a model
_MOST_FAILED_LEAPS = 4  # in a call, as each is slow
_SPOTS = 16  # windows, at which the lag of a steady link is confirmed

Run = tuple[int, int]
"""The first input of a run of inputs that have the same lag, and that lag."""


@dataclass(frozen=True)
class Alignment:
    """Where the outputs of a sequence of inputs lie."""

    runs: list[Run]
    start: int
    """The first input whose output is usable."""
    stop: int
    """One past the last input whose output is usable."""
    faded: int = 0
    """Roughly how many inputs between those two lie in, or just after, bursts of noise."""

    @classmethod
    def at_lag(cls, x: SymbolArray, y: SymbolArray, lag: int) -> "Alignment":
        """Return the alignment of an undamaged call with a single lag."""
        return cls([(0, lag)], max(-lag, 0), min(len(x), len(y) - lag))

    def pairs(self, x: SymbolArray, y: SymbolArray, start: int, stop: int) -> tuple[SymbolArray, SymbolArray]:
        """Return those inputs from `start` to `stop` that have outputs, and their own outputs."""
        pieces = [(x[:0], y[:0])]
        for (first, lag), (last, _) in pairwise([*self.runs, (len(x), 0)]):
            first = max(first, start)
            pieces.append(overlap(x[first : max(min(last, stop), 0)], y, first + lag))
        return np.concatenate([piece[0] for piece in pieces]), np.concatenate([piece[1] for piece in pieces])


class Aligner:
    """The alignment of one transfer's calls, with the model that it learns from them."""

    def __init__(self, alphabets: Alphabets) -> None:
        self._shape = alphabets
        self._counts: Floats = np.zeros(alphabets)
        self._model: PairScores | None = None
        self._unfitted = 0
        self._failures = 0

    @property
    def rise(self) -> float:
        """The evidence that one aligned pair gives on average, or 0 without a model."""
        return self._model.rise if self._model else 0.0

    @property
    def shortest(self) -> int:
        """The fewest inputs that are worth trying to align."""
        return math.ceil(2 * _NEARBY / self.rise) if self._model else _SHORTEST_CALL

    def align(self, x: SymbolArray, y: SymbolArray, expected: int) -> Alignment | None:
        """Align outputs with inputs, preferring the `expected` lag. Return None if they seem unrelated."""
        alignment = self._model and _Tracker(self._model, x, y).align(expected)
        if not alignment:
            if (found := self._find_lag(x, y, expected)) is None:
                return None
            lag, sample = found
            self._counts = np.zeros(self._shape)
            self._learn(count_pairs(*overlap(x[:sample], y, lag), self._shape))
            alignment = self._model and _Tracker(self._model, x, y).align(lag)
            alignment = alignment or Alignment.at_lag(x, y, lag)
        self._failures = 0
        self._learn(count_pairs(*alignment.pairs(x, y, alignment.start, alignment.stop), self._shape))
        return alignment

    def confirm(self, x: SymbolArray, y: SymbolArray, lag: int) -> Alignment | None:
        """Check one lag on windows spread from end to end, which is far cheaper than `align`."""
        inputs, outputs = overlap(x, y, lag)
        if not self._model or len(inputs) < (window := _window(self._model)):
            return None
        spots = (np.arange(_SPOTS) * (len(inputs) - window) // (_SPOTS - 1))[:, None] + np.arange(window)
        evidence = self._model.table[inputs[spots], outputs[spots]].sum(axis=1)
        return Alignment.at_lag(x, y, lag) if evidence.min() > _NEARBY else None

    def _learn(self, counts: Counts) -> None:
        memory = 2**14 + 16 * counts.size
        known = self._counts.sum()
        self._counts = self._counts * min(memory / max(known, 1), 1) + counts
        self._unfitted += int(counts.sum())
        if self._model and 8 * self._unfitted < known:
            return
        self._unfitted = 0
        model = PairScores(self._counts)
        self._model = model if model.rise > 0 and _window(model) <= _LONGEST_WINDOW else None

    def _find_lag(self, x: SymbolArray, y: SymbolArray, expected: int) -> tuple[int, int] | None:
        """Return a lag, found without a model, and the number of inputs that showed it."""
        self._failures += 1
        thorough = self._failures <= 16 or self._failures % 8 == 0  # a dead link may stay so for long
        for sample in _SAMPLES if thorough else ():
            lags = range(-min(sample, len(x)), min(len(y), abs(expected) + _FAR))
            evidence = evidence_by_lag(x[:sample], y, lags)
            if evidence.max() > _ANYWHERE:
                # An echo shows at several lags. Take the strong one that is nearest to the expected lag.
                strong = np.flatnonzero(evidence >= 0.6 * evidence.max()) + lags.start
                return int(strong[np.abs(strong - expected).argmin()]), sample
            if sample >= len(x):
                break
        return (expected, len(x)) if evidence_at(x, y, expected) > _EXPECTED else None


class _Tracker:
    """The alignment of one call under a model."""

    def __init__(self, model: PairScores, x: SymbolArray, y: SymbolArray) -> None:
        self._x = x
        self._y = y
        self._rise = model.rise
        self._window = _window(model)
        self._failed_leaps = 0
        # One more column, of zeros, scores the outputs beyond either end.
        self._table = np.pad(model.table, ((0, 0), (0, 1))).astype(np.float32)

    def align(self, expected: int) -> Alignment | None:
        """Follow the lag through the call. Return None if no part of the call fits the model."""
        if not (found := self._search(0, expected, eager=True)):
            return None
        position, lag = found
        runs = [(0, lag)]
        while (peak := self._follow(position, lag)) is not None and (found := self._search(peak, lag)):
            position, new_lag = found
            if new_lag != lag:
                earliest = max(peak - self._window, runs[-1][0] + 1)
                lead = self._scores(earliest, position, lag) - self._scores(earliest, position, new_lag)
                runs.append((earliest + _highest_prefix(lead)[0], new_lag))
                lag = new_lag
        return self._trim(runs, len(self._x) if peak is None else peak)

    def _follow(self, position: int, lag: int) -> int | None:
        """Return where the sum of the scores peaks before its next great fall, or None if it never falls."""
        size = 16 * self._window
        while position < len(self._x):
            sums = np.append(0, np.cumsum(self._scores(position, position + size, lag)))
            falls = np.maximum.accumulate(sums) - sums > _ALARM
            if falls.any():
                return position + int(sums[: falls.argmax()].argmax())
            if position + size >= len(self._x):
                break
            position += int(sums.argmax())
            size *= 2
        return None

    def _search(self, position: int, lag: int, eager: bool = False) -> tuple[int, int] | None:
        """Return the next position at which some lag is proved, and that lag."""
        tries = 0
        while position < len(self._x):
            if found := self._race(position, lag):
                return found
            tries += 1
            is_due = (eager or tries >= 4) and tries.bit_count() == 1  # at powers of two
            if is_due and self._failed_leaps < _MOST_FAILED_LEAPS:
                if found := self._leap(position, lag):
                    return found
                self._failed_leaps += 1
            position += self._window * (1 + tries // 4) * 2 // 3 + 1
        return None

    def _race(self, position: int, lag: int) -> tuple[int, int] | None:
        """Try the lags near `lag`, which is favoured, on one window. Return where the winner is proved."""
        x = self._x[position : position + self._window]
        near = self._outputs(position + lag - _NEAR, len(x) + 2 * _NEAR)
        sums = self._table[x, sliding_window_view(near, len(x))].cumsum(axis=1)
        rises = _rises(sums)
        rises[_NEAR] *= _NEARBY / _EXPECTED
        proved = rises.max(axis=0) >= _NEARBY
        if not proved.any():
            return None
        step = int(proved.argmax())
        return position + step + 1, lag - _NEAR + int(rises[:, step].argmax())

    def _leap(self, position: int, lag: int) -> tuple[int, int] | None:
        """Look far away for a lag, and confirm it under the model."""
        x = self._x[position : position + max(2 * self._window, _SAMPLES[0])]
        lags = range(max(position + lag - _FAR, -len(x)), min(position + lag + _FAR, len(self._y)))
        if not lags or (evidence := evidence_by_lag(x, self._y, lags)).max() < _ANYWHERE:
            return None
        lag = lags[int(evidence.argmax())] - position
        for start in range(position, position + len(x), self._window // 2):
            if found := self._race(start, lag):
                return found
        return None

    def _trim(self, runs: list[Run], last_peak: int) -> Alignment:
        """Find the damage at both ends of the call: outputs that are missing, or that say nothing."""
        x, y = self._x, self._y
        first_lag = runs[0][1]
        last_start, last_lag = runs[-1]
        start = max(-first_lag, 0)
        stop = min(len(x), len(y) - last_lag)
        first_stop = runs[1][0] if len(runs) > 1 else last_peak
        head = self._damage(range(start, min(first_stop, stop)), first_lag)
        tail = self._damage(range(max(last_start, start + head), stop)[::-1], last_lag)
        if not self._depends(start + head - min(head, _STRETCH), start + head, first_lag):
            start += head
        if not self._depends(stop - tail, stop - tail + min(tail, _STRETCH), last_lag):
            stop -= tail
        alignment = Alignment(runs, start, max(stop, start))
        sample = alignment.pairs(x, y, start, min(start + _SAMPLES[-1], stop))
        falls = _rises(np.cumsum(self._rise / 3 - self._table[sample]))
        faded = np.count_nonzero(falls > _DAMAGE) * max(stop - start, 0) // max(len(falls), 1)
        return replace(alignment, faded=int(faded))

    def _damage(self, positions: range, lag: int) -> int:
        """Return how many of the first positions score badly. Erasures, which score nothing, are bad too."""
        if not positions:
            return 0
        # Stop at the first stretch that is clearly good, which is usually near, whatever follows it.
        for part in (positions[: 4 * self._window], positions):
            first, last = sorted((part[0], part[-1]))
            shortfalls = self._rise / 3 - self._scores(first, last + 1, lag)[:: part.step]
            recovered = _rises(np.cumsum(-shortfalls)) > _NEARBY
            if recovered.any():
                shortfalls = shortfalls[: recovered.argmax()]
                break
        length, fall = _highest_prefix(shortfalls)
        return length if fall > _DAMAGE else 0

    def _depends(self, start: int, stop: int, lag: int) -> bool:
        return stop > start and evidence_at(self._x[start:stop], self._y, start + lag) > _NEARBY

    def _scores(self, start: int, stop: int, lag: int) -> Floats:
        x = self._x[start : max(stop, start)]
        scores: Floats = self._table.take(
            x * np.intp(self._table.shape[1]) + self._outputs(start + lag, len(x))
        )
        return scores

    def _outputs(self, start: int, count: int) -> np.ndarray:
        outputs = np.full(count, self._table.shape[1] - 1, np.intp)
        present = self._y[max(start, 0) : max(start + count, 0)]
        outputs[max(-start, 0) :][: len(present)] = present
        return outputs


def _window(model: PairScores) -> int:
    """Return a number of aligned pairs that is ample to prove their lag."""
    return math.ceil(3 * _NEARBY / model.rise)


def _rises(sums: Floats) -> Floats:
    """Return how far each cumulative sum stands above the lowest before it, along the last axis."""
    rises: Floats = sums - np.minimum(np.minimum.accumulate(sums, axis=-1), 0)
    return rises


def _highest_prefix(values: Floats) -> tuple[int, float]:
    """Return the length of the prefix with the greatest sum, and that sum."""
    sums = np.append(0, np.cumsum(values))
    return int(sums.argmax()), float(sums.max())
