"""Trials at each of several operating points, shared out in chunks.

A trial depends on the seed and its own index alone, and a point takes in its chunks in the order of their
trials. So neither the size of the chunks nor the order in which they finish can change a result.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait
from dataclasses import dataclass, replace

from common.scheme.errors import CodingError
from common.scheme.trials import Experiment, Tally
from shiftmatch.simulation._result import Result
from shiftmatch.simulation._workers import Workers

MAX_TRIALS = 2**53

_CHUNK_COST = 2**22  # about half a second
_LEAST_CHUNK_COST = 2**15
_QUEUED = 3  # chunks handed out for each worker, so that none waits for its next
_POLL_SECONDS = 0.25


@dataclass(frozen=True)
class _Chunk:
    point: "_Ledger"
    first: int
    count: int
    max_errors: int | None
    """The chunk's point still lacked this many errors when the chunk was handed out."""


class _Ledger:
    """A ledger holds one point's experiment, and the tally of its trials from the first on."""

    def __init__(self, experiment: Experiment, trials: int, max_errors: int | None) -> None:
        self.experiment, self.trials, self._max_errors = experiment, trials, max_errors
        self.cost = _cost(experiment)
        self.tally = Tally()
        self.failure: CodingError | None = None
        self._early: dict[int, tuple[_Chunk, Tally | CodingError]] = {}

    @property
    def errors_left(self) -> int | None:
        return None if self._max_errors is None else self._max_errors - self.tally.errors

    @property
    def done(self) -> float:
        """This share of the point's work is done."""
        return max(self.tally.trials / self.trials, self.tally.errors / (self._max_errors or math.inf))

    @property
    def is_over(self) -> bool:
        return self.tally.trials == self.trials or self.errors_left == 0 or self.failure is not None

    def take(self, chunk: _Chunk, outcome: Tally | CodingError) -> _Chunk | None:
        """Take in a chunk. If the point's last error lies within one, return that, to be run up to there."""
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
) -> Iterator[Result]:
    """Yield each experiment's result, in order, as soon as it has had its `trials` or its `max_errors`."""
    points = [_Ledger(experiment, trials, max_errors) for experiment in experiments]
    chunks = _chunks(points, workers)
    running: dict[Future[Tally], _Chunk] = {}

    def start(chunk: _Chunk) -> None:
        running[workers.submit(chunk.point.experiment, chunk.first, chunk.count, chunk.max_errors)] = chunk

    def outcome(future: Future[Tally]) -> Tally | CodingError:
        try:
            return workers.collect(future)
        except CodingError as error:  # it waits its turn, so the points before it are kept
            return error

    for point in points:
        while not point.is_over:
            while len(running) < _QUEUED * max(workers.count(), 1) and (chunk := next(chunks, None)):
                start(chunk)
            for future in wait(running, _POLL_SECONDS, FIRST_COMPLETED).done:
                chunk = running.pop(future)
                if again := chunk.point.take(chunk, outcome(future)):
                    start(again)
            progress(sum(each.cost * each.done for each in points) / sum(each.cost for each in points))
        if point.failure:
            raise point.failure
        yield Result._of(point.experiment, point.tally)


def _cost(experiment: Experiment) -> float:
    """Estimate how many cuts one trial makes in its tree."""
    regions = int(((experiment.assume or experiment.channel).input_pmf > 0).sum())
    weighing = 2 + regions**2 / 16 if experiment.rare else 0  # it applies the send rule at every cut
    return (experiment.expected_uses + 8) * regions * (1 + weighing)


def _chunks(points: Sequence[_Ledger], workers: Workers) -> Iterator[_Chunk]:
    """Late chunks shrink, so workers end together. If errors may end a point, early ones are small too."""
    for index, point in enumerate(points):
        first, later = 0, sum(each.trials * each.cost for each in points[index + 1 :])
        while first < point.trials and not point.is_over:
            ahead = (point.trials - first) * point.cost + later
            if point.errors_left is not None:
                ahead = min(ahead, first * point.cost / 2)
            cost = min(max(ahead / (_QUEUED * max(workers.count(), 1)), _LEAST_CHUNK_COST), _CHUNK_COST)
            count = min(math.ceil(cost / point.cost), point.trials - first)
            yield _Chunk(point, first, count, point.errors_left)
            first += count
