"""The ``shiftmatch reproduce`` command."""

from pathlib import Path

import click

from common.scheme.errors import CodingError
from common.shell.command import Command
from common.text import printable
from shiftmatch._outputs import before_the_work, writing
from shiftmatch._progress import Progress
from shiftmatch.reproduce import _reproduce
from shiftmatch.reproduce._experiment import MAX_TRIALS
from shiftmatch.simulation._workers import MAX_JOBS


@click.command(cls=Command)
@click.option(
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    default="figures",
    metavar="DIR",
    help="Write the figures and their data in this folder.",
)
@click.option(
    "--trials",
    type=click.IntRange(1, MAX_TRIALS),
    default=_reproduce.PAPERS_TRIALS,
    metavar="T",
    help="Send T messages at each block length of the paper's experiment. Other points get a multiple of T.",
)
@click.option(
    "--jobs",
    type=click.IntRange(1, MAX_JOBS),
    metavar="J",
    help="Run J trials at once.  [default: one for each core]",
)
def reproduce(out: Path, trials: int, jobs: int | None) -> None:
    """Redraw the paper's figures, and three that go beyond it, with their data as CSV.

    \b
    Example:
      shiftmatch reproduce --out figures
    """  # noqa: D301
    with before_the_work(out):
        _reproduce.prepare(out)
    try:
        with writing(out), Progress("reproducing") as progress:
            files = _reproduce.reproduce(out, trials=trials, jobs=jobs, progress=progress)
    except CodingError as error:  # such as a worker process that was killed
        raise click.ClickException(str(error)) from None
    for file in files:
        click.echo(printable(str(file)))
