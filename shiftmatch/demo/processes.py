"""Child processes that never outlive the demo."""

import os
import signal
import subprocess
import sys
from collections.abc import Iterable
from typing import Self

from common.shell.lifeline import LIFELINE_VARIABLE
from common.shell.options import TOKEN_VARIABLE

_ENDINGS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)


class Children:
    """A context manager that starts child processes, and stops them on exit.

    Within it, the first SIGINT, SIGTERM or SIGHUP raises KeyboardInterrupt, and later ones are ignored.
    """

    def __init__(self) -> None:
        self._running: list[subprocess.Popen[str]] = []
        self._read_end, self._write_end = os.pipe()  # the children's lifeline

    def __enter__(self) -> Self:
        for ending in _ENDINGS:
            signal.signal(ending, _interrupt)
        return self

    def __exit__(self, *_: object) -> None:
        _ignore_endings()
        for child in reversed(self._running):
            child.terminate()
        for child in self._running:
            try:
                child.wait(3)
            except subprocess.TimeoutExpired:
                child.kill()
                child.wait()
        os.close(self._read_end)
        os.close(self._write_end)

    def start(self, module: str, arguments: Iterable[object]) -> subprocess.Popen[str]:
        """Run ``python -m module``, with its standard output and error piped."""
        environment = {key: value for key, value in os.environ.items() if key != TOKEN_VARIABLE}
        child = subprocess.Popen(
            # -P: a "common" or "receiver" in the working directory must not shadow our packages.
            [sys.executable, "-P", "-m", module, *map(str, arguments)],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            errors="replace",
            env={"OPENBLAS_NUM_THREADS": "1"} | environment | {LIFELINE_VARIABLE: str(self._read_end)},
            start_new_session=True,  # Ctrl-C reaches only the demo, which then stops them
            pass_fds=[self._read_end],
        )
        self._running.append(child)
        return child


def _ignore_endings() -> None:
    for ending in _ENDINGS:
        signal.signal(ending, signal.SIG_IGN)


def _interrupt(*_: object) -> None:
    _ignore_endings()
    raise KeyboardInterrupt
