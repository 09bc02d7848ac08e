"""The program of a worker process, which runs the trials of one rule. _rule_processes.py starts it.

Messages are pickles on a `Connection`. The first holds the rule and a time limit, and is answered with None
once the rule is loaded. Each later one holds a chunk of trials, and is answered with its `Tally`. A failure
is answered with a `CodingError`.
"""

import inspect
import os
import signal
import sys
import threading
import time
import traceback
from contextlib import suppress
from dataclasses import replace
from multiprocessing.connection import Connection

from numpy.typing import ArrayLike

from common.scheme.errors import CodingError, RuleError
from common.scheme.reference import State
from common.scheme.rules import Rule, describe
from shiftmatch.simulation._rules import PortableRule

_TICK_SECONDS = 0.25


class _WatchedRule:
    """A rule whose calls are visible to the watchdog thread."""

    __wrapped__: Rule  # errors find the user's file through it

    def __init__(self, portable: PortableRule) -> None:
        self.__name__ = portable.__name__
        self.portable = portable
        self.call: object | None = None
        """A token for the call of the user's code that is in progress, if any."""

    def load(self) -> None:
        self.call = object()
        try:
            self.__wrapped__ = self.portable.function
        finally:
            self.call = None

    def __call__(self, state: State) -> ArrayLike:
        self.call = object()
        try:
            return self.__wrapped__(state)
        finally:
            self.call = None

    def place(self) -> str:
        """Return the line of the user's file that the main thread is at, in brackets, or else nothing."""
        code = getattr(inspect.unwrap(self), "__code__", None)
        path = self.portable.path or (code and code.co_filename)
        stack = traceback.walk_stack(sys._current_frames()[threading.main_thread().ident or 0])
        return next(
            (f" ({path}, line {line})" for frame, line in stack if frame.f_code.co_filename == path), ""
        )


def _watch(rule: _WatchedRule, limit: float, connection: Connection, parent: int) -> None:
    """End this process if its parent dies, or if one call of the user's code takes over `limit` seconds.

    Time is counted in ticks, so that a suspended laptop does not exceed the limit. Compiled code that
    holds the GIL would block this thread, so each tick also restarts a CPU timer, whose signal is fatal.
    """
    seen = None
    waited = 0.0
    while os.getppid() == parent:
        signal.setitimer(signal.ITIMER_VIRTUAL, limit + 1)
        time.sleep(_TICK_SECONDS)
        call = rule.call
        waited = waited + _TICK_SECONDS if call is not None and call is seen else 0
        seen = call
        if waited >= limit:
            with suppress(OSError):
                connection.send(
                    RuleError(f"rule {rule.__name__}{rule.place()} did not return within {limit:g} s")
                )
            break
    os._exit(1)


def serve(descriptor: int, parent: int) -> None:
    """Load the rule and run its chunks, until the connection closes or the rule fails."""
    os.set_inheritable(descriptor, False)
    with suppress(EOFError, OSError), Connection(descriptor) as connection:
        portable, limit = connection.recv()
        rule = _WatchedRule(portable)
        signal.signal(signal.SIGVTALRM, signal.SIG_DFL)
        threading.Thread(target=_watch, args=(rule, limit, connection, parent), daemon=True).start()
        try:
            rule.load()
            connection.send(None)
            while True:
                experiment, first, trials, max_errors = connection.recv()
                connection.send(replace(experiment, scheme=rule).run(first, trials, None, max_errors))
        except CodingError as error:
            connection.send(error)
        except BaseException as error:  # such as a MemoryError, or a KeyboardInterrupt that the rule raised
            connection.send(RuleError(f"rule {rule.__name__} failed: {describe(error)}"))
