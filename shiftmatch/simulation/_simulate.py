"""One operating point, for Python callers."""

import secrets

from common.channel import Channel
from common.scheme.code import DEFAULT_EPSILON, SCHEMES, whole_number
from common.scheme.trials import Experiment
from shiftmatch.simulation._result import Result
from shiftmatch.simulation._sweep import MAX_TRIALS, sweep
from shiftmatch.simulation._workers import open_workers

DEFAULT_TRIALS = 1000
RARE_TRIALS = 20_000
"""So many trials estimate rare errors to ±2% on bsc:0.1."""


def simulate(
    channel: Channel,
    bits: int,
    block_length: int | None = None,
    *,
    epsilon: float | None = None,
    scheme: str = SCHEMES[0],
    threshold: float | None = None,
    trials: int | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    max_errors: int | None = None,
    assume: Channel | None = None,
    rare: bool = False,
) -> Result:
    """Send `trials` random messages of `bits` bits, and count the errors.

    A block takes exactly `block_length` uses or, without one, goes on until a message holds all but
    `epsilon` (by default 1e-12) of the pseudo posterior. With a `threshold`, the decoder erases
    unless a message is above it. Trials run on `jobs` threads (by default, one for each core) or on
    the Dask cluster at the address `scheduler`, and a `seed` gives the same counts wherever they run.

    The trials (by default 1,000) end early with the one that makes `max_errors` errors. Both ends take the
    channel to be `assume`, if that is given. With `rare`, the error probability at variable length is also
    estimated by importance sampling, however small it is; there are then 20,000 trials by default.

    >>> result = simulate(Channel.parse("bsc:0.1"), bits=80, block_length=200, trials=10_000, seed=1)
    >>> round(result.efficiency, 2), round(result.error_rate, 2)
    (0.75, 0.02)
    """
    if block_length is not None and epsilon is not None:
        raise ValueError("give either block_length or epsilon")
    trials = whole_number("trials", default_trials(rare) if trials is None else trials, 1, MAX_TRIALS)
    max_errors = None if max_errors is None else whole_number("max_errors", max_errors, 1, MAX_TRIALS)
    if not isinstance(assume, Channel | None):
        raise ValueError(f"assume must be a Channel, not {assume!r:.60}")
    epsilon = DEFAULT_EPSILON if epsilon is None else epsilon
    seed = fresh_seed() if seed is None else seed
    experiment = Experiment(
        channel, bits, block_length, epsilon, scheme, threshold, seed, assume=assume, rare=bool(rare)
    )
    with open_workers(jobs, scheduler) as workers:
        (result,) = sweep([experiment], trials, workers, max_errors=max_errors)
    return result


def default_trials(rare: bool) -> int:
    return RARE_TRIALS if rare else DEFAULT_TRIALS


def fresh_seed() -> int:
    """Return a seed that is short enough to pass unrounded through a spreadsheet or a JSON reader."""
    return secrets.randbits(48)
