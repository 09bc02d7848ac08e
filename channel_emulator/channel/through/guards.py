"""Guards: known symbols before and after each call's inputs, which show where its outputs begin.

Only the guards and the outputs are used, never the inputs, so a real receiver could do the same. Each offset
from -GUARD to GUARD is weighed by three things:

- how much the outputs there depend on the leading guard, with no model or one learnt from earlier guards;
- the same for the trailing guard, which counts for less, as a slip inside the call moves it;
- how often earlier calls had that offset, which decides when the guards are too short for the noise.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from channel_emulator.channel.through.dependence import (
    PairScores,
    correlate,
    count_pairs,
    evidence_by_lag,
    indicators,
    overlap,
    pearson,
)
from common.coding.interfaces import Alphabets
from common.coding.packing import SymbolArray
from common.scheme.model import Floats

_MOST_KINDS = 4  # of symbols in a guard: each must occur often enough to show what the link does to it
_ECHO = 4  # symbols on either side of an output that may also depend on its input
_UNMODELLED = 2.0  # nats, by which evidence without a model is discounted
_CLEAR = 8.0  # nats of evidence, for an offset or an echo to be learnt from
_ECHOING = 0.2  # the assumed probability that each of those symbols does, until that is learnt
_SLIP = 0.02  # the assumed probability that the two guards have different offsets
_LEAST_NOVELTY = 0.02
_MEMORY = 0.9  # the weight that earlier calls keep, at each call


class Guards:
    """The guards of one transfer, each `length` symbols long. They are the same in every call."""

    def __init__(self, length: int, alphabets: Alphabets) -> None:
        self._length = length
        kinds = min(alphabets.inputs, _MOST_KINDS)
        balanced = (np.arange(2 * length) % kinds).astype(np.uint8).reshape(2, length)
        self._patterns = np.random.default_rng(0).permuted(balanced, axis=1)
        symbols = np.rint(np.linspace(0, alphabets.inputs - 1, kinds)).astype(np.uint8)
        self._leading, self._trailing = (symbols[pattern].tobytes() for pattern in self._patterns)
        self._echoes = np.zeros((2 * _ECHO + 1, kinds, alphabets.outputs))
        """Counts of guard symbols against the outputs near their own, from -_ECHO to _ECHO."""
        self._history = np.zeros(2 * length + 1)
        """The probability of each offset in earlier calls."""
        self._history[length] = 1
        self._novelty = 0.5
        """The probability that a call's offset is unrelated to those."""

    def around(self, inputs: bytes) -> bytes:
        """Put the guards before and after a call's inputs."""
        return self._leading + inputs + self._trailing

    def locate(self, outputs: SymbolArray, count: int) -> int:
        """Return how many symbols late the outputs are, for a call of `count` inputs between its guards."""
        length = self._length
        if not length:
            return 0
        starts = (0, length + count)
        matched = self._matched_filter()
        leading, trailing = (
            self._evidence(pattern, outputs, start, matched)
            for pattern, start in zip(self._patterns, starts, strict=True)
        )
        elsewhere = np.logaddexp.reduce(trailing) - np.log(len(trailing))
        evidence = leading + np.logaddexp(trailing + np.log1p(-_SLIP), elsewhere + np.log(_SLIP))
        uniform = self._novelty / len(self._history)
        prior = uniform + (1 - self._novelty) * self._history / self._history.sum()
        weights = evidence + np.log(prior)
        best = int(weights.argmax())
        total = np.logaddexp.reduce(weights)
        posterior = np.exp(weights - total)
        self._history = _MEMORY * self._history + posterior
        self._novelty = max((3 * self._novelty + posterior @ (uniform / prior)) / 4, _LEAST_NOVELTY)
        if total > _CLEAR:
            self._echoes *= _MEMORY
            for pattern, start, found in zip(self._patterns, starts, (leading, trailing), strict=True):
                if found[best] > _CLEAR / 2:
                    self._learn(pattern, outputs, start + best - length)
        return best - length

    def _evidence(
        self, pattern: SymbolArray, outputs: SymbolArray, start: int, matched: Floats | None
    ) -> Floats:
        """Return the evidence for each offset of the guard that was sent at position `start`."""
        length = self._length
        first = max(start - length - _ECHO, 0)
        near = outputs[first : start + 2 * length + _ECHO]
        lags = range(start - length - first, start + length + 1 - first)
        unmodelled = _with_echoes(evidence_by_lag(pattern, near, lags) - _UNMODELLED)
        if matched is None or not len(near):
            return unmodelled
        scores = np.zeros((matched.shape[1], len(near) + 2 * _ECHO))
        for delay, table in enumerate(matched):
            scores[:, 2 * _ECHO - delay :][:, : len(near)] += table[:, near]
        kinds = indicators(pattern.astype(np.intp))
        modelled = correlate(kinds, scores[: len(kinds), _ECHO:-_ECHO], lags).sum(axis=0)
        evidence: Floats = np.logaddexp(modelled, unmodelled)
        return evidence

    def _matched_filter(self) -> Floats | None:
        """Return the scores of a guard symbol against each nearby output, or None if nothing was learnt.

        Under an echo, neighbouring offsets fit equally well without a model. Matching the whole echo picks
        the same one of them in every call.
        """
        matched = np.zeros_like(self._echoes)
        for delay, counts in enumerate(self._echoes):
            if counts.any() and (delay == _ECHO or pearson(counts) > _CLEAR / 2):
                matched[delay] = PairScores(counts).table
        return matched if matched.any() else None

    def _learn(self, pattern: SymbolArray, outputs: SymbolArray, start: int) -> None:
        for delay, counts in enumerate(self._echoes, -_ECHO):
            counts += count_pairs(*overlap(pattern, outputs, start + delay), counts.shape)


def _with_echoes(evidence: Floats) -> Floats:
    """Add to each offset's evidence that of its neighbours, as far as they could be its weaker echoes."""
    padded = np.pad(evidence, _ECHO, constant_values=-_UNMODELLED)
    neighbours = np.delete(sliding_window_view(padded, 2 * _ECHO + 1), _ECHO, axis=1)
    echoes = np.minimum(neighbours, evidence[:, None])
    total: Floats = evidence + np.logaddexp(echoes + np.log(_ECHOING), np.log1p(-_ECHOING)).sum(axis=1)
    return total
