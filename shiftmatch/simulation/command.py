"""``shiftmatch simulate``."""

import logging
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import asdict
from pathlib import Path

import click

from common.channel import Channel
from common.scheme.code import DEFAULT_EPSILON, MAX_BITS, MAX_EPSILON, MAX_USES, MIN_EPSILON, SCHEMES
from common.scheme.errors import CodingError
from common.scheme.rate import Rate
from common.scheme.trials import Experiment
from common.shell.command import BadInput, Command, notice, print_json
from common.shell.options import SEED, Number, RateType, read_channel
from common.text import printable
from shiftmatch._outputs import OUTPUT_FILE, CsvRows, before_the_work, check_writable, writing
from shiftmatch._plotting import check_plot, figure, set_title
from shiftmatch._progress import Progress
from shiftmatch.analysis import analyze
from shiftmatch.simulation import _table
from shiftmatch.simulation._plot import draw_efficiencies, draw_error_rates
from shiftmatch.simulation._result import Result
from shiftmatch.simulation._simulate import DEFAULT_TRIALS, fresh_seed
from shiftmatch.simulation._sweep import MAX_TRIALS, sweep
from shiftmatch.simulation._workers import MAX_JOBS, Workers, open_workers

DEFAULT_BITS = 1024

Keep = Callable[[Result], None]


@click.command(cls=Command)
@click.option("--channel", "spec", required=True, metavar="SPEC", help="A name such as bsc:0.1, or a file.")
@click.option(
    "--block-bits",
    type=click.IntRange(1, MAX_BITS),
    multiple=True,
    metavar="K",
    help=f"Variable length: bits in a message. Repeat it to sweep.  [default: {DEFAULT_BITS}]",
)
@click.option(
    "--epsilon",
    type=Number(MIN_EPSILON, MAX_EPSILON),
    metavar="E",
    help=f"Variable length: stop when one message holds all but E of the mass.  [default: {DEFAULT_EPSILON}]",
)
@click.option(
    "--block-length",
    type=click.IntRange(1, MAX_USES),
    multiple=True,
    metavar="N",
    help="Fixed length: channel uses in a block. Repeat it to sweep.",
)
@click.option("--rate", type=RateType(), help="Fixed length: bits per use (0.52) or of capacity (0.98C).")
@click.option(
    "--scheme",
    "schemes",
    type=click.Choice(SCHEMES),
    multiple=True,
    default=SCHEMES[:1],
    help="The paper's scheme, or a baseline. Repeat it to compare.",
)
@click.option("--threshold", type=Number(0, 1), metavar="G", help="Erase unless a message's mass is above G.")
@click.option(
    "--trials", type=click.IntRange(1, MAX_TRIALS), default=DEFAULT_TRIALS, metavar="T", help="At each point."
)
@click.option("--seed", type=SEED, metavar="N", help="Fixes every count.  [default: fresh]")
@click.option("--jobs", type=click.IntRange(1, MAX_JOBS), metavar="J", help="Threads.  [default: one a core]")
@click.option("--scheduler", metavar="ADDRESS", help="Run the trials on this Dask scheduler's workers.")
@click.option("--plot", type=OUTPUT_FILE, help="Draw the points and the theory in this PNG, PDF, SVG or EPS.")
@click.option("--csv", type=OUTPUT_FILE, help="Write a row for each point to this file.")
@click.option("--json", "as_json", is_flag=True, help="Print a JSON object for each point.")
def simulate(
    spec: str,
    block_bits: tuple[int, ...],
    epsilon: float | None,
    block_length: tuple[int, ...],
    rate: Rate | None,
    schemes: tuple[str, ...],
    threshold: float | None,
    trials: int,
    seed: int | None,
    jobs: int | None,
    scheduler: str | None,
    plot: Path | None,
    csv: Path | None,
    as_json: bool,
) -> None:
    """Measure error rates and lengths by Monte Carlo.

    Ctrl-C keeps the points that are finished.

    \b
    Examples:
      shiftmatch simulate --channel bsc:0.1 --block-bits 64 --block-bits 1024
      shiftmatch simulate --channel z:0.5 --rate 0.8C --block-length 200 \\
          --block-length 800 --scheme max-gain --scheme uniform-v --plot z.png
    """
    if bool(block_length) != (rate is not None):
        raise click.UsageError("--block-length and --rate go together.")
    if block_length and (block_bits or epsilon is not None):
        raise click.UsageError("--block-bits and --epsilon are for variable length: drop --block-length.")
    channel = read_channel(spec)
    sizes: list[tuple[int, int | None]] = [(bits, None) for bits in block_bits or [DEFAULT_BITS]]
    if rate is not None:
        try:
            sizes = [(rate.block_bits(uses, channel.capacity), uses) for uses in block_length]
        except ValueError as error:
            raise BadInput(str(error)) from None
    seed = fresh_seed() if seed is None else seed
    experiments = [
        Experiment(channel, bits, uses, epsilon or DEFAULT_EPSILON, scheme, threshold, seed)
        for bits, uses in dict.fromkeys(sizes)
        for scheme in dict.fromkeys(schemes)
    ]
    _check_outputs(spec, csv, plot)

    with ExitStack() as stack:
        workers = stack.enter_context(_workers(jobs, scheduler))
        keepers = [stack.enter_context(_csv(csv, spec))] if csv else []
        if plot:
            keepers.append(stack.enter_context(_plot(plot, spec, channel, rate)))
        if not as_json:
            notice(f"{spec}: capacity {channel.capacity:.6g} bits, {trials} trials a point, seed {seed}")
        _run(experiments, trials, workers, keepers, as_json)


def _run(
    experiments: Sequence[Experiment], trials: int, workers: Workers, keepers: Sequence[Keep], as_json: bool
) -> None:
    finished = 0
    try:
        with Progress("simulating") as progress:
            for finished, result in enumerate(sweep(experiments, trials, workers, progress), 1):
                for keep in keepers:
                    keep(result)
                with progress.hidden():
                    _show(result, as_json, first=finished == 1)
    except KeyboardInterrupt:
        notice(f"interrupted, with {finished} of {len(experiments)} points finished")
        raise
    except BrokenPipeError:
        raise  # our reader has gone, not the cluster; click ends quietly
    except (CodingError, ConnectionError) as error:
        raise click.ClickException(printable(str(error))) from None


def _show(result: Result, as_json: bool, first: bool) -> None:
    if as_json:
        print_json(asdict(result))
        return
    if first:
        click.echo(_table.header(result))
    click.echo(_table.row(result))


def _check_outputs(spec: str, csv: Path | None, plot: Path | None) -> None:
    taken = {Path(spec).absolute()}
    for path, check in ((csv, check_writable), (plot, check_plot)):
        if path:
            with before_the_work(path):
                check(path)
            if path.absolute() in taken:
                raise BadInput(f"{path} is named twice: --channel, --csv and --plot need different files")
            taken.add(path.absolute())


@contextmanager
def _workers(jobs: int | None, scheduler: str | None) -> Iterator[Workers]:
    with ExitStack() as stack:
        if scheduler is not None:
            logging.disable()  # Dask logs tracebacks for the faults that are reported here in a line
            stack.callback(logging.disable, logging.NOTSET)
        try:
            workers = stack.enter_context(open_workers(jobs, scheduler, notice))
        except (ImportError, ValueError) as error:
            raise BadInput(str(error)) from None
        except ConnectionError as error:
            raise click.ClickException(printable(str(error))) from None
        yield workers


@contextmanager
def _csv(path: Path, spec: str) -> Iterator[Keep]:
    """Rows are written as they come, so that even a killed run leaves its points."""
    with writing(path):
        file = path.open("w", encoding="utf-8", newline="")
    rows = CsvRows(file)

    def keep(result: Result) -> None:
        with writing(path):
            rows.add({"channel": spec, **asdict(result)})

    try:
        yield keep
    finally:
        with writing(path):
            file.close()


@contextmanager
def _plot(path: Path, spec: str, channel: Channel, rate: Rate | None) -> Iterator[Keep]:
    """The theory is worked out first, so that the plot follows at once however the run ends."""
    results: list[Result] = []
    if rate is not None:
        with Progress("analyzing") as progress:
            (theory,) = analyze(channel, rate.bits_per_use(channel.capacity), progress=progress).exponents
    try:
        yield results.append
    finally:
        if results:
            with writing(path), figure(path) as canvas:
                axes, epsilon = canvas.subplots(), results[0].epsilon
                if epsilon is None:
                    draw_error_rates(axes, channel, results, theory.rate, theory.scheme)
                else:
                    draw_efficiencies(axes, channel, results, epsilon)
                setting = f"R = {rate}" if epsilon is None else f"ε = {epsilon:g}"
                set_title(axes, spec, setting, f"{results[0].trials:,} trials a point")
