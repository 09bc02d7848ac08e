"""The ``shiftmatch simulate`` command."""

import logging
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path

import click

from common.scheme.code import DEFAULT_EPSILON, MAX_BITS, MAX_EPSILON, MAX_USES, MIN_EPSILON, SCHEMES
from common.scheme.errors import CodingError
from common.scheme.rate import Rate
from common.shell.command import BadInput, Command, notice, print_json
from common.shell.options import SEED, Number, RateType, read_channel
from common.text import counted, printable
from shiftmatch._outputs import OUTPUT_FILE, CsvRows, before_the_work, check_writable, writing
from shiftmatch._plotting import check_plot
from shiftmatch._progress import Progress
from shiftmatch.analysis._limits import check_lengths
from shiftmatch.simulation._figure import Done, draw_study
from shiftmatch.simulation._result import Result, record
from shiftmatch.simulation._rules import PortableRule
from shiftmatch.simulation._schemes import SchemeType, read_schemes
from shiftmatch.simulation._simulate import DEFAULT_TRIALS, RARE_TRIALS, default_trials, fresh_seed
from shiftmatch.simulation._study import Point, Study
from shiftmatch.simulation._sweep import MAX_TRIALS, sweep
from shiftmatch.simulation._table import Table
from shiftmatch.simulation._workers import MAX_JOBS, Workers, open_workers

DEFAULT_BITS = 1024

Keep = Callable[[Point, Result], None]
Describe = Callable[[Point, Result], dict[str, object]]


@click.command(cls=Command)
@click.option(
    "--channel",
    "specs",
    required=True,
    multiple=True,
    metavar="SPEC",
    help="The channel: a name such as bsc:0.1, or a file.",
)
@click.option(
    "--block-bits",
    type=click.IntRange(1, MAX_BITS),
    multiple=True,
    metavar="K",
    help=f"Send a message of K bits in each block.  [default: {DEFAULT_BITS}]",
)
@click.option(
    "--epsilon",
    "epsilons",
    type=Number(MIN_EPSILON, MAX_EPSILON),
    multiple=True,
    metavar="E",
    help="End a block once all messages but the likeliest have a total mass of E or less. That is a proven "
    f"bound on the error probability for whole-message, but not for max-gain.  [default: {DEFAULT_EPSILON}]",
)
@click.option(
    "--block-length",
    type=click.IntRange(1, MAX_USES),
    multiple=True,
    metavar="N",
    help="Give each block exactly N channel uses. Needs --block-bits or --rate.",
)
@click.option(
    "--rate",
    "rates",
    type=RateType(),
    multiple=True,
    help="With --block-length, send this many bits per use (0.52), or this fraction of capacity (0.98C).",
)
@click.option(
    "--scheme",
    "schemes",
    type=SchemeType(),
    metavar="NAME|FILE.py",
    multiple=True,
    default=SCHEMES[:1],
    help="How messages are assigned to inputs: max-gain (the paper's scheme), whole-message (our variant), "
    "the baselines uniform-v and posterior-matching, or a file that defines rule(state).",
)
@click.option(
    "--threshold",
    type=Number(0, 1),
    metavar="G",
    help="Declare an erasure unless a message's mass is above G.",
)
@click.option(
    "--assume", metavar="SPEC", help="Code for this channel, while the noise still comes from --channel."
)
@click.option(
    "--rare",
    is_flag=True,
    help="Also estimate error probabilities that are too small to count. Not with --block-length.",
)
@click.option(
    "--trials",
    type=click.IntRange(1, MAX_TRIALS),
    metavar="T",
    help=f"Send T messages at each point.  [default: {DEFAULT_TRIALS}; {RARE_TRIALS} with --rare]",
)
@click.option(
    "--max-errors",
    type=click.IntRange(1, MAX_TRIALS),
    metavar="N",
    help="End a point early, at its Nth error.",
)
@click.option(
    "--seed",
    type=SEED,
    metavar="N",
    help="Seed the messages and the noise, so that a run can be repeated.  [default: fresh]",
)
@click.option(
    "--jobs",
    type=click.IntRange(1, MAX_JOBS),
    metavar="J",
    help="Run J trials at once.  [default: one for each core]",
)
@click.option("--scheduler", metavar="ADDRESS", help="Run the trials on the Dask cluster at this address.")
@click.option(
    "--plot", type=OUTPUT_FILE, help="Draw the results and the theory in this PNG, PDF, SVG or EPS file."
)
@click.option("--csv", type=OUTPUT_FILE, help="Write a row for each point to this file.")
@click.option("--json", "as_json", is_flag=True, help="Print a JSON object for each point.")
def simulate(
    specs: tuple[str, ...],
    block_bits: tuple[int, ...],
    epsilons: tuple[float, ...],
    block_length: tuple[int, ...],
    rates: tuple[Rate, ...],
    schemes: tuple[str, ...],
    threshold: float | None,
    assume: str | None,
    rare: bool,
    trials: int | None,
    max_errors: int | None,
    seed: int | None,
    jobs: int | None,
    scheduler: str | None,
    plot: Path | None,
    csv: Path | None,
    as_json: bool,
) -> None:
    """Send random messages over a channel, and count the errors and the uses.

    A block goes on until the receiver is sure, unless --block-length fixes its length. Repeat --channel,
    --block-bits, --epsilon, --block-length, --rate or --scheme to try every combination, each of which
    is a point. Ctrl-C keeps the points that are finished.

    \b
    Examples:
      shiftmatch simulate --channel bsc:0.1 --block-bits 64 --block-bits 1024
      shiftmatch simulate --channel bsc:0.1 --block-bits 100 --epsilon 1e-30 --rare
      shiftmatch simulate --channel bsc:0.1 --block-bits 80 --block-length 200
      shiftmatch simulate --channel z:0.5 --rate 0.8C --block-length 200 \\
          --block-length 800 --scheme max-gain --scheme uniform-v --plot z.png
      shiftmatch simulate --channel bsc:0.11 --block-bits 8 --epsilon 1e-3 \\
          --scheme whole-message --scheme examples/sed.py
    """  # noqa: D301
    if rates and not block_length:
        raise click.UsageError("--rate needs a --block-length.")
    if block_length and bool(rates) == bool(block_bits):
        raise click.UsageError("--block-length needs either --block-bits or --rate.")
    if block_length and epsilons:
        raise click.UsageError("--epsilon is for variable length: drop it, or drop --block-length.")
    study = Study(
        channels={spec: read_channel(spec) for spec in dict.fromkeys(specs)},
        rates=list(dict.fromkeys(rates)),
        epsilons=list(dict.fromkeys(epsilons or [DEFAULT_EPSILON])),
        bits=[] if rates else list(dict.fromkeys(block_bits or [DEFAULT_BITS])),
        lengths=list(dict.fromkeys(block_length)),
        schemes=read_schemes(schemes),
        threshold=threshold,
        seed=fresh_seed() if seed is None else seed,
        assume=None if assume is None else read_channel(assume),
        rare=rare,
    )
    try:
        points = study.points()
    except ValueError as error:
        raise BadInput(str(error)) from None
    trials = trials or default_trials(rare)
    _check_outputs([*specs, *filter(None, [assume, *(rule.path for rule in study.rules)])], csv, plot)

    def describe(point: Point, result: Result) -> dict[str, object]:
        return {"channel": point.spec, **record(result, rare, assume=assume, max_errors=max_errors)}

    with ExitStack() as stack:
        workers = stack.enter_context(_workers(jobs, scheduler, study.rules))
        keepers = [stack.enter_context(_csv(csv, describe))] if csv else []
        if plot:
            keepers.append(stack.enter_context(_plot(plot, study, assume)))
        if not as_json:
            _announce(study, trials, max_errors)
        for warning in study.warnings(points):
            notice(f"warning: {warning}")
        keepers.append(
            _json(describe) if as_json else _rows(Table(study, trials, bool(max_errors)), points[0])
        )
        _run(points, trials, max_errors, workers, keepers)


def _announce(study: Study, trials: int, max_errors: int | None) -> None:
    amount = f"{trials} trials" + (f" or {counted(max_errors, 'error')}" if max_errors else "")
    channels = (f"{spec}: capacity {channel.capacity:.6g} bits" for spec, channel in study.channels.items())
    notice(f"{', '.join(channels)}, {amount} a point, seed {study.seed}")


def _run(
    points: Sequence[Point], trials: int, max_errors: int | None, workers: Workers, keepers: Sequence[Keep]
) -> None:
    finished = 0
    try:
        with Progress("simulating") as progress:

            def warn(text: str) -> None:
                with progress.hidden():
                    notice(f"warning: {text}")

            experiments = [point.experiment for point in points]
            results = sweep(experiments, trials, workers, progress, max_errors, warn)
            for point, result in zip(points, results, strict=True):
                finished += 1
                with progress.hidden():
                    for keep in keepers:
                        keep(point, result)
    except KeyboardInterrupt:
        notice(f"interrupted, with {finished} of {len(points)} points finished")
        raise
    except BrokenPipeError:
        raise  # standard output was closed, not the cluster's connection; click exits quietly
    except (CodingError, ConnectionError) as error:
        raise click.ClickException(printable(str(error))) from None


def _json(describe: Describe) -> Keep:
    return lambda point, result: print_json(
        {**describe(point, result), "input_frequencies": result.input_frequencies}
    )


def _rows(table: Table, first: Point) -> Keep:
    def keep(point: Point, result: Result) -> None:
        if point is first:
            click.echo(table.header(point, result))
        click.echo(table.row(point, result))

    return keep


def _check_outputs(specs: Sequence[str], csv: Path | None, plot: Path | None) -> None:
    taken = {Path(spec).absolute() for spec in specs}
    for path, check in ((csv, check_writable), (plot, check_plot)):
        if path:
            with before_the_work(path):
                check(path)
            if path.absolute() in taken:
                raise BadInput(
                    f"{path} is named twice: channels, rules, --csv and --plot need different files"
                )
            taken.add(path.absolute())


@contextmanager
def _workers(jobs: int | None, scheduler: str | None, rules: Sequence[PortableRule]) -> Iterator[Workers]:
    """Open the workers, and check that every rule loads."""
    with ExitStack() as stack:
        if scheduler is not None:
            logging.disable()  # Dask logs tracebacks for the faults that are reported here in a line
            stack.callback(logging.disable, logging.NOTSET)
        try:
            workers = stack.enter_context(open_workers(jobs, scheduler, notice))
            for rule in rules:
                workers.check(rule)
        except (ImportError, ValueError) as error:
            raise BadInput(str(error)) from None
        except ConnectionError as error:
            raise click.ClickException(printable(str(error))) from None
        yield workers


@contextmanager
def _csv(path: Path, describe: Describe) -> Iterator[Keep]:
    """Write each row as soon as it is ready, so that even a killed run keeps its finished points."""
    with writing(path):
        file = path.open("w", encoding="utf-8", newline="")
    rows = CsvRows(file)

    def keep(point: Point, result: Result) -> None:
        with writing(path):
            rows.add(describe(point, result))

    try:
        yield keep
    finally:
        with writing(path):
            file.close()


@contextmanager
def _plot(path: Path, study: Study, assume: str | None) -> Iterator[Keep]:
    """Collect the finished points, and draw them however the run ends."""
    for spec, channel in study.channels.items():
        try:
            check_lengths(channel, study.lengths if assume is None else [])
        except ValueError as error:
            notice(f"warning: {spec}: the plot's curve will stop short, because {error}")
    done: list[Done] = []
    try:
        yield lambda point, result: done.append((point, result))
    finally:
        if done:
            with writing(path), Progress("drawing") as progress:
                draw_study(path, done, assume, progress)
