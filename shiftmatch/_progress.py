"""Progress on standard error: a bar on a terminal, and periodic lines elsewhere."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Self

from common.shell.command import notice

if TYPE_CHECKING:
    import rich.progress

_FIRST_LINE = 3.0  # seconds before the first line
_NEXT_LINES = 5.0  # seconds between lines

Report = Callable[[float], object] | None
"""The type of a public function's `progress` argument, which is called with the fraction of work done."""


class Progress:
    """A progress display. Within its context, call it with the fraction of the work that is done."""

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
    """Return a callback for one stage of the work, which maps 0 to 1 onto `begin` to `end` of `progress`."""
    return lambda done: progress(begin + done * (end - begin)) if progress else None


def _bar(title: str) -> "rich.progress.Progress":
    from rich import console, progress

    bar = progress.Progress(
        console=console.Console(stderr=True), transient=True, redirect_stdout=False, refresh_per_second=4
    )
    bar.add_task(title, total=1)
    return bar
