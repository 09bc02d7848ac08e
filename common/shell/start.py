"""The entry point of every command. Its imports are minimal, so that Ctrl-C is handled early."""

import os
import signal

INTERRUPTED = 130


def start(module: str, name: str, program: str | None = None) -> None:
    """Import a click command, and run it as this process."""
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:  # a shell ignores it for `command &`
        signal.signal(signal.SIGINT, leave_at_once)

    from common.shell.process import run_command

    run_command(module, name, program)


def leave_at_once(*_: object) -> None:
    """Handle Ctrl-C before and after a command's work, when there is nothing to clean up.

    It exits without raising, since a library that is being imported may print an exception or convert it.
    """
    os._exit(INTERRUPTED)
