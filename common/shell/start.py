"""The way into every command. This file loads first, and so imports next to nothing."""

import os
import signal

INTERRUPTED = 130


def start(module: str, name: str, program: str | None = None) -> None:
    """Import a click command, and run it as this process."""
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:  # and not ignored, as under `&`
        signal.signal(signal.SIGINT, leave_at_once)

    from common.shell.process import run_command

    run_command(module, name, program)


def leave_at_once(*_: object) -> None:
    """Handle Ctrl-C before and after a command's work, when there is nothing to clean up.

    An exception would not do: a library that is being imported may print it, or turn it into another.
    """
    os._exit(INTERRUPTED)
