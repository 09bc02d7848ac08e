"""Trials on a Dask cluster. The scheduler reassigns the chunks of a lost worker to the others."""

import math
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import closing, contextmanager, suppress
from importlib import import_module
from types import ModuleType

from common.scheme.errors import CodingError
from common.scheme.trials import Experiment, Tally
from common.text import cause
from shiftmatch.simulation._rule_processes import RuleProcesses, run_in_shared_pool
from shiftmatch.simulation._rules import PortableRule

CONNECT_SECONDS = 5
IDLE_SECONDS = 60  # the longest wait for a scheduler that is silent, or has no workers
_RECOUNT_SECONDS = 1


class Cluster:
    """A connection to a Dask cluster. Every failure of the cluster is raised as a ConnectionError."""

    def __init__(self, address: str, tell: Callable[[str], object]) -> None:
        try:
            distributed = import_module("distributed")
        except ImportError:
            raise ImportError('a scheduler needs Dask: run pip install ".[dask]" in the checkout') from None
        advice = "give the address that `dask scheduler` prints, such as tcp://127.0.0.1:8786"
        if not (isinstance(address, str) and address.strip()):
            raise ValueError(f"for a scheduler, {advice}")
        try:
            _knock(distributed, address)
            self._client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except OSError:
            raise ConnectionError(f"no Dask scheduler answers at {address}: {advice}") from None
        except Exception as error:  # Dask raises many types for a malformed address or a foreign peer
            raise ValueError(f"cannot use the scheduler {address} ({cause(error)}): {advice}") from None
        self._executor = self._client.get_executor(pure=False)
        self._address = address
        self._tell = tell
        self._threads = 0
        self._counted = -math.inf
        self._deserted_since: float | None = None

    def count(self) -> int:
        now = time.monotonic()
        if now - self._counted > _RECOUNT_SECONDS:
            with self._blamed():
                self._threads = sum(self._client.nthreads(callback_timeout=IDLE_SECONDS).values())
            self._counted = now
        if self._threads:
            self._deserted_since = None
        elif self._deserted_since is None:
            self._deserted_since = now
            self._tell(f"waiting for a worker: start one with `dask worker {self._address}`")
        elif now - self._deserted_since > IDLE_SECONDS:
            raise ConnectionError(f"the scheduler at {self._address} had no worker for {IDLE_SECONDS} s")
        return self._threads

    def check(self, rule: PortableRule) -> None:
        with closing(RuleProcesses()) as processes:
            processes.check(rule)

    def submit(
        self, experiment: Experiment, first: int, trials: int, max_errors: int | None = None
    ) -> Future[Tally]:
        task: tuple[object, ...] = (experiment.run, first, trials, None, max_errors)
        if isinstance(experiment.scheme, PortableRule):
            task = (run_in_shared_pool, experiment, first, trials, max_errors)
        with self._blamed():
            chunk: Future[Tally] = self._executor.submit(*task)
        return chunk

    def collect(self, chunk: Future[Tally]) -> Tally:
        with self._blamed():
            return chunk.result()

    def close(self) -> None:
        with suppress(OSError):
            self._client.close(timeout=2)

    @contextmanager
    def _blamed(self) -> Iterator[None]:
        try:
            yield
        except CodingError:
            raise
        except Exception as error:
            if isinstance(error, OSError) or self._client.status != "running":
                raise ConnectionError(f"lost the scheduler at {self._address}") from error
            raise ConnectionError(
                f"the cluster could not run the trials ({cause(error):.200}); "
                "its scheduler and workers all need this version of shiftmatch"
            ) from error


def _knock(distributed: ModuleType, address: str) -> None:
    """Raise an exception unless a scheduler answers in time.

    A Client waits forever for a peer that accepts the connection and stays silent, as a dashboard's port
    does. A Client that failed to connect can also stall the garbage collector. The check runs on its own
    thread, because the caller's thread may already have an event loop.
    """
    import asyncio

    answer: Future[str] = Future()

    async def ask() -> None:
        try:
            security = distributed.Security().get_connection_args("client")
            async with distributed.rpc(address, connection_args=security) as peer:
                identity = await asyncio.wait_for(peer.identity(), CONNECT_SECONDS)
            answer.set_result(identity["type"])
        except Exception as error:
            answer.set_exception(error)

    threading.Thread(target=asyncio.run, args=[ask()], daemon=True).start()
    if answer.result(CONNECT_SECONDS + 1) != "Scheduler":
        raise ValueError("something else answers there")
