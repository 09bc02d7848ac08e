"""Where trials run: on this machine's cores, or on a Dask cluster."""

import os
import threading
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import AbstractContextManager, closing
from typing import Protocol

from common.scheme.code import whole_number
from common.scheme.trials import Experiment, Tally
from shiftmatch.simulation._cluster import Cluster

MAX_JOBS = 1024


class Workers(Protocol):
    def count(self) -> int:
        """Return how many chunks of trials can run at once, just now."""

    def submit(
        self, experiment: Experiment, first: int, trials: int, max_errors: int | None = None
    ) -> Future[Tally]:
        """Start a chunk, which ends early if it makes `max_errors` errors."""

    def collect(self, chunk: Future[Tally]) -> Tally:
        """Return what a finished chunk came to."""

    def close(self) -> None:
        """Give up whatever is still running."""


def open_workers(
    jobs: int | None, scheduler: str | None = None, tell: Callable[[str], object] = lambda _: None
) -> AbstractContextManager[Workers]:
    """Open `jobs` threads (by default, one for each core), or the cluster of `scheduler`."""
    if scheduler is None:
        return closing(Threads(usable_cores() if jobs is None else whole_number("jobs", jobs, 1, MAX_JOBS)))
    if jobs is not None:
        raise ValueError("give either jobs or a scheduler: a cluster runs as many trials as it has threads")
    return closing(Cluster(scheduler, tell))


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Threads:
    """Trials run without the GIL, so threads fill every core."""

    def __init__(self, count: int) -> None:
        self._count, self._pool, self._stop = count, ThreadPoolExecutor(count), threading.Event()

    def count(self) -> int:
        return self._count

    def submit(
        self, experiment: Experiment, first: int, trials: int, max_errors: int | None = None
    ) -> Future[Tally]:
        return self._pool.submit(experiment.run, first, trials, self._stop, max_errors)

    def collect(self, chunk: Future[Tally]) -> Tally:
        return chunk.result()

    def close(self) -> None:
        self._stop.set()
        self._pool.shutdown(cancel_futures=True)
