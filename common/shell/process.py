"""A command as a process: it loads, runs and ends with no traceback, whatever the machine lacks."""

import contextlib
import os
import signal
import sys
import threading
from collections.abc import Iterator
from importlib import import_module

from common.shell import streams
from common.shell.start import leave_at_once
from common.text import cause, printable

FAILED = 1


def run_command(module: str, name: str, program: str | None) -> None:
    streams.take_over()
    try:
        getattr(import_module(module), name)(prog_name=program)
    except SystemExit as ending:
        if ending.code or not streams.lost_results():
            raise
        sys.exit(FAILED)
    except (ImportError, MemoryError, streams.OutputError) as error:
        lines = cause(error).strip().splitlines()  # a library's advice ends with the cause
        sys.stderr.write(f"Error: {printable(lines[-1])}\n")
        sys.exit(FAILED)


@contextlib.contextmanager
def interruptible() -> Iterator[None]:
    """Within this, Ctrl-C raises KeyboardInterrupt, so that the command cleans up after itself."""
    if signal.getsignal(signal.SIGINT) is not leave_at_once:  # it is ignored, or we are part of a program
        yield
        return
    pressed = False

    def interrupt(*_: object) -> None:
        nonlocal pressed
        pressed = True
        raise KeyboardInterrupt

    def unraisable(report: "sys.UnraisableHookArgs") -> None:
        if isinstance(report.exc_value, KeyboardInterrupt):  # it struck in a finalizer: strike again
            threading.Timer(0.01, os.kill, [os.getpid(), signal.SIGINT]).start()
        else:
            sys.__unraisablehook__(report)

    sys.unraisablehook = unraisable
    signal.signal(signal.SIGINT, interrupt)
    try:
        yield
    except Exception:
        if pressed:  # a library that was being imported has turned it into an error of its own
            raise KeyboardInterrupt from None
        raise
    finally:
        signal.signal(signal.SIGINT, leave_at_once)
