"""Running a command as a process, with one-line errors for missing modules, memory or output."""

import sys
from importlib import import_module

from common.shell import streams
from common.shell.lifeline import end_with_parent
from common.text import cause, printable

FAILED = 1


def run_command(module: str, name: str, program: str | None) -> None:
    """Import the click command `name` from `module`, run it, and exit with its status."""
    streams.take_over()
    try:
        end_with_parent()
        getattr(import_module(module), name)(prog_name=program)
    except SystemExit as ending:
        if ending.code or not streams.lost_results():
            raise
        sys.exit(FAILED)
    except (ImportError, MemoryError, streams.OutputError) as error:
        lines = cause(error).strip().splitlines()  # a library's long message ends with the cause
        sys.stderr.write(f"Error: {printable(lines[-1])}\n")
        sys.exit(FAILED)
