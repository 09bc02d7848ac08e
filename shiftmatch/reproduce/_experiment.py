"""Section IV's experiment, the paper's Fig. 7: time, time per use and error rate against n."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from common.channel import Channel
from common.scheme.rate import Rate
from common.scheme.trials import Experiment, Tally
from shiftmatch._plotting import BLUE, GREY, GUIDE, VERMILION
from shiftmatch.analysis._bounds import normal_approximation
from shiftmatch.simulation import Result
from shiftmatch.simulation._workers import Workers

if TYPE_CHECKING:
    from matplotlib.figure import Figure

RATE = Rate(0.98, of_capacity=True)
BLOCK_LENGTHS = (2_000, 5_000, 10_000, 20_000, 35_000, 50_000, 100_000)
MAX_TRIALS = 10_000
_TURN = 5  # trials
_SEED = 0

Runs = dict[bool, list[Result]]
"""A result for each block length, with the tree trimmed (True) and whole (False)."""


def run_experiment(
    channel: Channel, trials: int, workers: Workers, progress: Callable[[float], object]
) -> Runs:
    """Run all points in turn, a few trials at a time, so that other load slows them equally."""
    experiments = [
        Experiment(channel, RATE.block_bits(n, channel.capacity), n, seed=_SEED, trim=trim)
        for n in BLOCK_LENGTHS
        for trim in (True, False)
    ]
    turns = [
        (point, workers.submit(experiment, first, min(_TURN, trials - first)))
        for first in range(0, trials, _TURN)
        for point, experiment in enumerate(experiments)
    ]
    tallies = [Tally()] * len(experiments)
    for done, (point, chunk) in enumerate(turns, 1):
        tallies[point] += workers.collect(chunk)
        progress(done / len(turns))
    results = list(map(Result._of, experiments, tallies))
    return {True: results[::2], False: results[1::2]}


def draw_experiment(canvas: "Figure", channel: Channel, runs: Runs) -> None:
    total, per_use, errors = canvas.subplots(3, sharex=True)
    n = np.array(BLOCK_LENGTHS)
    looks = {False: ("Whole tree, as in the paper", "s--", VERMILION), True: ("Trimmed tree", "o-", BLUE)}
    for trim, (label, style, colour) in looks.items():
        nanoseconds = np.array([result.ns_per_use for result in runs[trim]])
        total.plot(n, nanoseconds * n / 1e6, style, color=colour, label=label)
        per_use.plot(n, nanoseconds, style, color=colour)

    found, low, high = np.array([(r.error_rate, r.error_rate_low, r.error_rate_high) for r in runs[True]]).T
    label = f"{runs[True][0].trials} trials, with 95% intervals"
    errors.errorbar(
        n, found, [found - low, high - found], fmt="o", c=BLUE, capsize=3, label=label, clip_on=False
    )
    smooth = np.linspace(n[0], n[-1], 200)
    theory = normal_approximation(channel, RATE.bits_per_use(channel.capacity), smooth)
    errors.plot(smooth, theory, color=GREY, linewidth=1, label="Normal approximation" + GUIDE)

    for axes, name in ((total, "CPU time (ms)"), (per_use, "CPU time per use (ns)"), (errors, "Error rate")):
        axes.set(ylabel=name, ylim=(0, 1.1 * axes.get_ylim()[1]))
        axes.grid()
    errors.set(xlabel="Block length $n$", xlim=(0, 1.03 * n[-1]))
    errors.xaxis.set_major_formatter("{x:,.0f}")
    total.set_title(f"BSC(0.1) at $R$ = {RATE.value} $C$")
    total.legend()
    errors.legend()
    canvas.align_ylabels()
