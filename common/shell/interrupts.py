"""Handling of Ctrl-C while a command is running and may need to clean up."""

import contextlib
import os
import signal
import sys
import threading
from collections.abc import Iterator

from common.shell.start import leave_at_once


@contextlib.contextmanager
def interruptible() -> Iterator[None]:
    """Make Ctrl-C raise KeyboardInterrupt within the context, so that the command can clean up."""
    if signal.getsignal(signal.SIGINT) is not leave_at_once:  # ignored, or handled by a calling program
        yield
        return
    pressed = False

    def interrupt(*_: object) -> None:
        nonlocal pressed
        pressed = True
        raise KeyboardInterrupt

    def unraisable(report: "sys.UnraisableHookArgs") -> None:
        if isinstance(report.exc_value, KeyboardInterrupt):  # lost in a finalizer, so signal again
            threading.Timer(0.01, os.kill, [os.getpid(), signal.SIGINT]).start()
        else:
            sys.__unraisablehook__(report)

    sys.unraisablehook = unraisable
    signal.signal(signal.SIGINT, interrupt)
    try:
        yield
    except Exception:
        if pressed:  # a library that was being imported converted the interrupt into another exception
            raise KeyboardInterrupt from None
        raise
    finally:
        signal.signal(signal.SIGINT, leave_at_once)
