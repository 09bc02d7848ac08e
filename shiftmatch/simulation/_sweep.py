"""The same number of trials at each of several operating points, shared out in chunks.

A trial depends on the seed and its own index alone, and tallies add. So neither the size of the
chunks nor the order in which they finish can change a count.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Future, wait

from common.scheme.errors import CodingError
from common.scheme.trials import Experiment, Tally
from shiftmatch.simulation._result import Result
from shiftmatch.simulation._workers import Workers

MAX_TRIALS = 2**53

_CHUNK_COST = 2**22  # about half a second
_LEAST_CHUNK_COST = 2**15
_QUEUED = 3  # chunks handed out for each worker, so that none waits for its next
_POLL_SECONDS = 0.25


def sweep(
    experiments: Sequence[Experiment],
    trials: int,
    workers: Workers,
    progress: Callable[[float], object] = lambda _: None,
) -> Iterator[Result]:
    """Each experiment's result, in order, as soon as it is complete."""
    costs = [_cost(experiment) for experiment in experiments]
    chunks = _chunks(costs, trials, workers)
    tallies = [Tally()] * len(experiments)
    running: dict[Future[Tally], int] = {}
    failures: dict[int, CodingError] = {}  # each waits its turn, so the points before it are kept
    for current, experiment in enumerate(experiments):
        while tallies[current].trials < trials:
            if current in failures:
                raise failures[current]
            while len(running) < _QUEUED * max(workers.count(), 1) and (chunk := next(chunks, None)):
                point, first, count = chunk
                running[workers.submit(experiments[point], first, count)] = point
            for done in wait(running, _POLL_SECONDS, FIRST_COMPLETED).done:
                point = running.pop(done)
                try:
                    tallies[point] += workers.collect(done)
                except CodingError as error:
                    failures[point] = error
            spent = sum(cost * tally.trials for cost, tally in zip(costs, tallies, strict=True))
            progress(spent / (trials * sum(costs)))
        yield Result._of(experiment, tallies[current])


def _cost(experiment: Experiment) -> float:
    """Roughly the cuts that one trial makes in its tree."""
    return (experiment.expected_uses + 8) * int((experiment.channel.input_pmf > 0).sum())


def _chunks(costs: Sequence[float], trials: int, workers: Workers) -> Iterator[tuple[int, int, int]]:
    """The point, first trial and size of each chunk. Late ones shrink, so workers end together."""
    for point, cost in enumerate(costs):
        first, later = 0, trials * sum(costs[point + 1 :])
        while first < trials:
            fair = ((trials - first) * cost + later) / (_QUEUED * max(workers.count(), 1))
            count = min(math.ceil(min(max(fair, _LEAST_CHUNK_COST), _CHUNK_COST) / cost), trials - first)
            yield point, first, count
            first += count
