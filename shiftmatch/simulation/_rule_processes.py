"""Worker processes for rules written in Python, on this machine or under a Dask worker.

A rule holds the GIL, so threads cannot run it in parallel. A process also contains whatever the rule does:
its printing goes to standard error, and it can be killed if it never returns.

Each process is a fresh interpreter, started with `subprocess`. Unlike `multiprocessing`, that neither forks
a program with threads nor imports the user's script again, and it works inside Dask's daemonic workers.
"""

import os
import signal
import subprocess
import sys
import threading
from contextlib import suppress
from dataclasses import replace
from multiprocessing.connection import Pipe
from typing import Any

from common.scheme.code import MAX_GAIN
from common.scheme.errors import CodingError, RuleError
from common.scheme.trials import Experiment, Tally
from common.text import cause
from shiftmatch.simulation._rules import PortableRule

CALL_SECONDS = 60
"""The time limit for loading a rule, and for each call of it."""

_IDLE_SECONDS = 10  # an unused process is ended after this long
_POLL_SECONDS = 0.1
_STDERR = 2
_PROGRAM = (
    "import sys; sys.path[:] = sys.argv[3:]; from shiftmatch.simulation._rule_worker import serve; "
    "serve(int(sys.argv[1]), int(sys.argv[2]))"
)


class _Process:
    """One worker process, and the connection to it. _rule_worker.py describes the messages."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._connection, theirs = Pipe()
        arguments = map(str, [theirs.fileno(), os.getpid(), *sys.path])
        with theirs:
            self._child = subprocess.Popen(
                [sys.executable, "-u", "-c", _PROGRAM, *arguments],
                stdin=subprocess.DEVNULL,
                stdout=_STDERR,
                pass_fds=[theirs.fileno()],
                env={"OPENBLAS_NUM_THREADS": "1", **os.environ},
                start_new_session=True,  # Ctrl-C is for the parent, which then kills this process
            )

    def ask(self, request: object, stop: threading.Event) -> Any:
        """Send a request and return the reply. Raise CodingError on a failure, or once `stop` is set."""
        try:
            self._connection.send(request)
            while not self._connection.poll(_POLL_SECONDS):
                if stop.is_set():
                    raise RuleError(f"rule {self._name} was stopped")
            reply = self._connection.recv()
        except (EOFError, OSError):
            raise RuleError(f"rule {self._name} {self._ending()}") from None
        if isinstance(reply, CodingError):
            raise reply
        return reply

    def kill(self) -> None:
        """End the process, and any that the rule started."""
        if self._child.returncode is None:
            with suppress(OSError):
                os.killpg(self._child.pid, signal.SIGKILL)
        self._child.wait()
        self._connection.close()

    def _ending(self) -> str:
        """Explain why the process ended without a reply."""
        with suppress(subprocess.TimeoutExpired):
            self._child.wait(1)
        self.kill()
        status = self._child.returncode
        if status >= 0:
            return f"ended its process, with status {status}"
        if status == -signal.SIGVTALRM:  # the watchdog's CPU timer
            return f"did not return within {CALL_SECONDS:g} s"
        hint = ", probably for lack of memory: use fewer bits or jobs" if status == -signal.SIGKILL else ""
        return f"ended its process, by signal {-status} ({signal.strsignal(-status)}){hint}"


class RuleProcesses:
    """A thread-safe pool that starts processes on demand. Each process serves one rule."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._stop = threading.Event()
        self._idle: dict[_Process, tuple[str, threading.Timer]] = {}
        """For each idle process, its rule's key and the timer that will end it."""

    def check(self, rule: PortableRule) -> None:
        """Load `rule` in a process, or raise RuleError."""
        self._release(self._acquire(rule), rule)

    def run(self, experiment: Experiment, first: int, trials: int, max_errors: int | None) -> Tally:
        """Run a chunk of an experiment whose scheme is a `PortableRule`, and wait for it."""
        rule = experiment.scheme
        assert isinstance(rule, PortableRule)
        request = (replace(experiment, scheme=MAX_GAIN), first, trials, max_errors)  # the rule is sent once
        process = self._acquire(rule)
        tally: Tally = self._ask(process, request)
        self._release(process, rule)
        return tally

    def close(self) -> None:
        """End the idle processes, and make the threads that are waiting for the others end those."""
        with self._lock:
            self._stop.set()
            idle = list(self._idle)
        for process in idle:
            self._retire(process)

    def _acquire(self, rule: PortableRule) -> _Process:
        with self._lock:
            for process, (key, timer) in self._idle.items():
                if key == rule.key:
                    timer.cancel()
                    del self._idle[process]
                    return process
        try:
            process = _Process(rule.__name__)
        except OSError as error:
            raise RuleError(f"cannot start a process for rule {rule.__name__}: {cause(error)}") from None
        self._ask(process, (rule, CALL_SECONDS))
        return process

    def _ask(self, process: _Process, request: object) -> Any:
        try:
            return process.ask(request, self._stop)
        except BaseException:
            process.kill()
            raise

    def _release(self, process: _Process, rule: PortableRule) -> None:
        timer = threading.Timer(_IDLE_SECONDS, self._retire, [process])
        timer.daemon = True
        with self._lock:
            self._idle[process] = rule.key, timer
            timer.start()
        if self._stop.is_set():
            self._retire(process)

    def _retire(self, process: _Process) -> None:
        with self._lock:
            entry = self._idle.pop(process, None)
        if entry:
            entry[1].cancel()
            process.kill()


_SHARED = RuleProcesses()


def run_in_shared_pool(experiment: Experiment, first: int, trials: int, max_errors: int | None) -> Tally:
    """Run a chunk as a Dask task. All the threads of a Dask worker share one pool."""
    return _SHARED.run(experiment, first, trials, max_errors)
