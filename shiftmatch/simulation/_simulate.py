"""One operating point, for Python callers."""

import secrets

from common.channel import Channel
from common.scheme.code import DEFAULT_EPSILON, SCHEMES, whole_number
from common.scheme.trials import Experiment
from shiftmatch.simulation._result import Result
from shiftmatch.simulation._sweep import MAX_TRIALS, sweep
from shiftmatch.simulation._workers import open_workers

DEFAULT_TRIALS = 1000


def simulate(
    channel: Channel,
    bits: int,
    block_length: int | None = None,
    *,
    epsilon: float | None = None,
    scheme: str = SCHEMES[0],
    threshold: float | None = None,
    trials: int = DEFAULT_TRIALS,
    seed: int | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
) -> Result:
    """Send `trials` random messages of `bits` bits, and count the errors.

    A block takes exactly `block_length` uses or, without one, goes on until a message holds all but
    `epsilon` (by default 1e-12) of the pseudo posterior. With a `threshold`, the decoder erases
    unless a message is above it. Trials run on `jobs` threads (by default, one for each core) or on
    the Dask cluster at the address `scheduler`, and a `seed` gives the same counts wherever they run.

    >>> result = simulate(Channel.parse("bsc:0.1"), bits=80, block_length=200, trials=10_000, seed=1)
    >>> round(result.efficiency, 2), round(result.error_rate, 2)
    (0.75, 0.02)
    """
    if block_length is not None and epsilon is not None:
        raise ValueError("give either block_length or epsilon")
    trials = whole_number("trials", trials, 1, MAX_TRIALS)
    epsilon = DEFAULT_EPSILON if epsilon is None else epsilon
    seed = fresh_seed() if seed is None else seed
    experiment = Experiment(channel, bits, block_length, epsilon, scheme, threshold, seed)
    with open_workers(jobs, scheduler) as workers:
        (result,) = sweep([experiment], trials, workers)
    return result


def fresh_seed() -> int:
    """Short enough to pass through a spreadsheet, or a JSON reader's doubles, unrounded."""
    return secrets.randbits(48)
