"""Progress on standard error: a bar on a terminal, and elsewhere a line now and then."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Self

from common.shell.command import notice

if TYPE_CHECKING:
    import rich.progress

_FIRST_LINE, _NEXT_LINES = 3.0, 5.0  # seconds

Report = Callable[[float], object] | None
"""A public function calls its `progress` with the share of the work that is done."""


class Progress:
    """This shows progress. Within its context, call it with the share of the work that is done."""

    def __init__(self, title: str) -> None:
        self._title = title
        self._next_line = time.monotonic() + _FIRST_LINE
        self._bar = _bar(title) if sys.stderr.isatty() else None

    def __enter__(self) -> Self:
        if self._bar:
            self._bar.start()
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar:
            self._bar.stop()

    def __call__(self, done: float) -> None:
        if self._bar:
            self._bar.update(self._bar.task_ids[0], completed=done)
        elif time.monotonic() >= self._next_line:
            self._next_line = time.monotonic() + _NEXT_LINES
            notice(f"{self._title}: {done:.0%}")

    @contextmanager
    def hidden(self) -> Iterator[None]:
        """Take the bar off the screen while something else is printed."""
        self.__exit__()
        yield
        self.__enter__()


def stage(progress: Report, begin: float, end: float) -> Callable[[float], object]:
    """Return a function that reports one part of the work, from share `begin` to `end`, to `progress`."""
    return lambda done: progress(begin + done * (end - begin)) if progress else None


def _bar(title: str) -> "rich.progress.Progress":
    from rich import console, progress

    bar = progress.Progress(
        console=console.Console(stderr=True), transient=True, redirect_stdout=False, refresh_per_second=4
    )
    bar.add_task(title, total=1)
    return bar
