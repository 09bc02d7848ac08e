"""Trials at several operating points, distributed over the workers in chunks.

A trial depends only on the seed and its own index, and a point accumulates its chunks in trial order. So
neither the size of the chunks nor the order in which they finish can change a result.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass, replace
from functools import cache

from common.scheme.code import MAX_GAIN
from common.scheme.errors import CodingError
from common.scheme.trials import Experiment, Tally
from shiftmatch.simulation._result import Result
from shiftmatch.simulation._warnings import warnings_before, warnings_from
from shiftmatch.simulation._workers import Workers

MAX_TRIALS = 2**53

_CHUNK_COST = 2**22  # about half a second
_LEAST_CHUNK_COST = 2**15
_QUEUED = 3  # chunks submitted per worker, so that no worker is idle between chunks
_RULE_USE_COST = 500  # the interpreter's overhead for one use of a rule
_POLL_SECONDS = 0.25


@dataclass(frozen=True)
class _Chunk:
    """A range of consecutive trials at one point."""

    point: "_Ledger"
    first: int
    count: int
    max_errors: int | None
    """The errors that the point still needed when the chunk was submitted."""


class _Ledger:
    """One point's experiment, and the tally of its trials from the first up to the first unfinished one."""

    def __init__(self, experiment: Experiment, trials: int, max_errors: int | None) -> None:
        self.experiment = experiment
        self.trials = trials
        self._max_errors = max_errors
        self.cost = _cost(experiment)
        self.tally = Tally()
        self.failure: CodingError | None = None
        self._early: dict[int, tuple[_Chunk, Tally | CodingError]] = {}

    @property
    def errors_left(self) -> int | None:
        return None if self._max_errors is None else self._max_errors - self.tally.errors

    @property
    def done(self) -> float:
        """The fraction of the point's work that is done."""
        return max(self.tally.trials / self.trials, self.tally.errors / (self._max_errors or math.inf))

    @property
    def is_over(self) -> bool:
        return self.tally.trials == self.trials or self.errors_left == 0 or self.failure is not None

    def take(self, chunk: _Chunk, outcome: Tally | CodingError) -> _Chunk | None:
        """Record a finished chunk. If a chunk ran past the point's last error, return it to be rerun."""
        self._early[chunk.first] = chunk, outcome
        while not self.is_over and self.tally.trials in self._early:
            chunk, outcome = self._early.pop(self.tally.trials)
            left = self.errors_left
            if (
                left
                and left != chunk.max_errors
                and (isinstance(outcome, CodingError) or outcome.errors >= left)
            ):
                return replace(chunk, max_errors=left)
            if isinstance(outcome, CodingError):
                self.failure = outcome
            else:
                self.tally += outcome
        return None


def sweep(
    experiments: Sequence[Experiment],
    trials: int,
    workers: Workers,
    progress: Callable[[float], object] = lambda _: None,
    max_errors: int | None = None,
    warn: Callable[[str], object] = lambda _: None,
) -> Iterator[Result]:
    """Yield each experiment's result, in order, as soon as it reaches `trials` or `max_errors`.

    `warn` is called once with each distinct warning, as soon as it applies.
    """
    warn_once = cache(warn)
    points = [_Ledger(experiment, trials, max_errors) for experiment in experiments]
    chunks = _chunks(points, workers)
    running: dict[Future[Tally], _Chunk] = {}

    def start(chunk: _Chunk) -> None:
        running[workers.submit(chunk.point.experiment, chunk.first, chunk.count, chunk.max_errors)] = chunk

    def outcome(future: Future[Tally]) -> Tally | CodingError:
        try:
            return workers.collect(future)
        except CodingError as error:  # raised in point order, so that earlier points are kept
            return error

    for experiment in experiments:
        for text in warnings_before(experiment):
            warn_once(text)
    for point in points:
        while not point.is_over:
            while len(running) < _QUEUED * max(workers.count(), 1) and (chunk := next(chunks, None)):
                start(chunk)
            for future in wait(running, _POLL_SECONDS, FIRST_COMPLETED).done:
                chunk = running.pop(future)
                if again := chunk.point.take(chunk, outcome(future)):
                    start(again)
                for text in warnings_from(chunk.point.experiment, chunk.point.tally):
                    warn_once(text)
            progress(sum(each.cost * each.done for each in points) / sum(each.cost for each in points))
        if point.failure:
            raise point.failure
        yield Result._of(point.experiment, point.tally)


def _cost(experiment: Experiment) -> float:
    """Estimate the work of one trial. The unit is one cut of the compiled scheme's tree."""
    regions = int(((experiment.assume or experiment.channel).input_pmf > 0).sum())
    if experiment.has_rule:
        return (experiment.expected_uses + 1) * (_RULE_USE_COST + regions * 2.0**experiment.bits / 2)
    sampled = experiment.rare and experiment.scheme == MAX_GAIN
    weighing = 2 + regions**2 / 16 if sampled else 0  # importance sampling applies the send rule at every cut
    return (experiment.expected_uses + 8) * regions * (1 + weighing)


def _chunks(points: Sequence[_Ledger], workers: Workers) -> Iterator[_Chunk]:
    """Yield every point's chunks. The last chunks are small, so that the workers finish together.

    A point's first chunks are small too if errors may end it early, or if it has a rule, whose faults should
    be reported quickly.
    """
    for index, point in enumerate(points):
        first = 0
        later = sum(each.trials * each.cost for each in points[index + 1 :])
        while first < point.trials and not point.is_over:
            ahead = (point.trials - first) * point.cost + later
            if point.errors_left is not None or point.experiment.has_rule:
                ahead = min(ahead, first * point.cost / 2)
            cost = min(max(ahead / (_QUEUED * max(workers.count(), 1)), _LEAST_CHUNK_COST), _CHUNK_COST)
            count = min(math.ceil(cost / point.cost), point.trials - first)
            yield _Chunk(point, first, count, point.errors_left)
            first += count
