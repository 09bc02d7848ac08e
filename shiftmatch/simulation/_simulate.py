"""The `simulate` function, which runs one operating point."""

import logging
import secrets
from dataclasses import replace

from common.channel import Channel
from common.scheme.code import DEFAULT_EPSILON, SCHEMES, whole_number
from common.scheme.errors import RuleError
from common.scheme.rules import Scheme
from common.scheme.trials import Experiment
from common.text import printable
from shiftmatch.simulation._result import Result
from shiftmatch.simulation._rules import PortableRule
from shiftmatch.simulation._sweep import MAX_TRIALS, sweep
from shiftmatch.simulation._warnings import warnings_before, warnings_from
from shiftmatch.simulation._workers import open_workers

DEFAULT_TRIALS = 1000
RARE_TRIALS = 20_000
"""Enough trials to estimate a rare error probability to ±2% on bsc:0.1."""


def simulate(
    channel: Channel,
    bits: int,
    block_length: int | None = None,
    *,
    epsilon: float | None = None,
    scheme: Scheme = SCHEMES[0],
    threshold: float | None = None,
    trials: int | None = None,
    seed: int | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    max_errors: int | None = None,
    assume: Channel | None = None,
    rare: bool = False,
) -> Result:
    """Send random messages over a simulated channel, and count the errors and the uses.

    Parameters
    ----------
    channel : Channel
        The channel that corrupts the symbols.
    bits : int
        The size of each message. A rule allows at most 20.
    block_length : int, optional
        The exact number of uses in a block. Without it, blocks have variable length.
    epsilon : float, optional
        At variable length, a block stops once all messages but the likeliest have a total mass of at most
        `epsilon` (by default 1e-12). That is a proven bound on the probability of a wrong message only for
        schemes that never split a message, such as ``"whole-message"``.
    scheme : str or callable
        ``"max-gain"`` (the paper's), ``"whole-message"``, ``"uniform-v"``, ``"posterior-matching"``, or a
        rule: a function from the shared state to each message's input. See `shiftmatch.reference`.
    threshold : float, optional
        The decoder declares an erasure unless a message's mass is above this.
    trials : int, optional
        The number of messages: by default 1,000, or 20,000 with `rare`.
    seed : int, optional
        The seed of the messages, shifts and noise. It gives the same counts wherever the trials run.
    jobs : int, optional
        How many trials run at once: by default, one for each core. A rule runs in worker processes, or
        with ``jobs=1`` in the calling thread, where a debugger can reach it.
    scheduler : str, optional
        The address of a Dask scheduler, to run the trials on its cluster.
    max_errors : int, optional
        Stop after the trial that brings the errors to this number.
    assume : Channel, optional
        The channel that the encoder and decoder assume, if it is not `channel`.
    rare : bool
        Whether to also estimate an error probability that is too small to count. Variable length only.

    Returns
    -------
    Result
        The operating point and its counts.

    Raises
    ------
    CodingError
        If a rule fails, or a block exceeds its memory limit.
    ConnectionError
        If the cluster is unreachable, is lost, or has no workers.

    Examples
    --------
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
        if not isinstance(scheme, str):
            if jobs == 1:
                return _run_here(experiment, trials, max_errors)
            try:
                portable = PortableRule.from_callable(scheme)
                workers.check(portable)
            except RuleError as error:
                if scheduler is not None:
                    raise
                _warn(f"{error}, so its trials run on one core")
                return _run_here(experiment, trials, max_errors)
            experiment = replace(experiment, scheme=portable)
        (result,) = sweep([experiment], trials, workers, max_errors=max_errors, warn=_warn)
    return result


def _run_here(experiment: Experiment, trials: int, max_errors: int | None) -> Result:
    """Run a rule's trials in the calling thread, which Ctrl-C can interrupt."""
    for text in warnings_before(experiment):
        _warn(text)
    tally = experiment.run(0, trials, None, max_errors)
    for text in warnings_from(experiment, tally):
        _warn(text)
    return Result._of(experiment, tally)


def _warn(text: str) -> None:
    logging.getLogger("shiftmatch").warning(printable(text))


def default_trials(rare: bool) -> int:
    return RARE_TRIALS if rare else DEFAULT_TRIALS


def fresh_seed() -> int:
    """Return a random seed small enough that spreadsheets and JSON readers do not round it."""
    return secrets.randbits(48)
