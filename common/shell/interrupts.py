"""Ctrl-C while a command is at work, when there may be something to clean up."""

import contextlib
import os
import signal
import sys
import threading
from collections.abc import Iterator

from common.shell.start import leave_at_once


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
