"""The executors that run trials: this machine's cores, or a Dask cluster."""

import os
import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import AbstractContextManager, closing
from typing import Protocol

from common.scheme.code import whole_number
from common.scheme.trials import Experiment, Tally
from shiftmatch.simulation._cluster import Cluster
from shiftmatch.simulation._rule_processes import RuleProcesses
from shiftmatch.simulation._rules import PortableRule

MAX_JOBS = 1024


class Workers(Protocol):
    """An executor for *chunks*, which are ranges of consecutive trials."""

    def count(self) -> int:
        """Return how many chunks can run at once, at present."""

    def check(self, rule: PortableRule) -> None:
        """Load a rule in a process on this machine, and raise RuleError if that fails."""

    def submit(
        self, experiment: Experiment, first: int, trials: int, max_errors: int | None = None
    ) -> Future[Tally]:
        """Start a chunk, which ends early if it makes `max_errors` errors."""

    def collect(self, chunk: Future[Tally]) -> Tally:
        """Return the tally of a finished chunk, or raise its error."""

    def close(self) -> None:
        """Cancel the chunks that have not finished."""


def open_workers(
    jobs: int | None, scheduler: str | None = None, tell: Callable[[str], object] = lambda _: None
) -> AbstractContextManager[Workers]:
    """Open a pool of `jobs` workers (by default, one for each core), or the cluster of `scheduler`."""
    if scheduler is None:
        return closing(Threads(usable_cores() if jobs is None else whole_number("jobs", jobs, 1, MAX_JOBS)))
    if jobs is not None:
        raise ValueError("give either jobs or a scheduler: a cluster runs as many trials as it has threads")
    return closing(Cluster(scheduler, tell))


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Threads:
    """A local pool. Compiled schemes run in its threads, without the GIL, and rules in its processes."""

    def __init__(self, count: int) -> None:
        self._count = count
        self._pool = ThreadPoolExecutor(count)
        self._processes = RuleProcesses()
        self._cores = threading.Semaphore(usable_cores())  # more processes than cores would only use memory
        self._stop = threading.Event()

    def count(self) -> int:
        return self._count

    def check(self, rule: PortableRule) -> None:
        self._processes.check(rule)

    def submit(
        self, experiment: Experiment, first: int, trials: int, max_errors: int | None = None
    ) -> Future[Tally]:
        if isinstance(experiment.scheme, PortableRule):
            return self._pool.submit(self._run_rule, experiment, first, trials, max_errors)
        return self._pool.submit(experiment.run, first, trials, self._stop, max_errors)

    def collect(self, chunk: Future[Tally]) -> Tally:
        return chunk.result()

    def close(self) -> None:
        self._stop.set()
        self._pool.shutdown(wait=False, cancel_futures=True)
        self._processes.close()
        self._pool.shutdown()

    def _run_rule(self, experiment: Experiment, first: int, trials: int, max_errors: int | None) -> Tally:
        with self._cores:
            return (
                Tally() if self._stop.is_set() else self._processes.run(experiment, first, trials, max_errors)
            )
