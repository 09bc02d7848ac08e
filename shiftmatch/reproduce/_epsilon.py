"""A figure beyond the paper: the error probability at variable length against the stopping threshold ε."""

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from common.channel import Channel
from common.scheme.trials import Experiment
from shiftmatch._plotting import GREY
from shiftmatch.simulation import Result, plot_epsilons
from shiftmatch.simulation._plot import Series
from shiftmatch.simulation._sweep import sweep
from shiftmatch.simulation._workers import Workers

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_CHANNELS = {"bsc:0.1": "BSC(0.1)", "bsc:0.01": "BSC(0.01)", "bsc:0.25": "BSC(0.25)"}
_EPSILONS = (1e-1, 1e-2, 1e-3, 1e-6, 1e-9, 1e-12, 1e-18, 1e-24, 1e-30)
_BITS = 16
_SEED = 0
_MORE_TRIALS = 200  # trials at each ε, per trial of section IV's experiment


def run_epsilons(
    trials: int, workers: Workers, progress: Callable[[float], object]
) -> dict[str, list[Result]]:
    experiments = [
        Experiment(Channel.parse(spec), _BITS, epsilon=epsilon, seed=_SEED, rare=True)
        for spec in _CHANNELS
        for epsilon in _EPSILONS
    ]
    results = sweep(experiments, _MORE_TRIALS * trials, workers, progress)
    return {spec: [next(results) for _ in _EPSILONS] for spec in _CHANNELS}


def draw_epsilons(canvas: "Figure", results: Mapping[str, Sequence[Result]]) -> None:
    absolute, relative = canvas.subplots(1, 2)
    first = next(iter(_CHANNELS))
    plot_epsilons(absolute, results[first], f"{_CHANNELS[first]}, estimated")
    for spec, own in results.items():
        estimates = [(r.rare_error_rate, r.rare_error_rate_low, r.rare_error_rate_high) for r in own]
        found, low, high = np.array(estimates).T / _EPSILONS
        Series(relative, own, _CHANNELS[spec]).draw(
            _EPSILONS, found, [found - low, high - found], joined=True
        )
    relative.axhline(0.25, color=GREY, linestyle=":", linewidth=1, label="1/4")
    relative.set(
        xscale="log", xlabel=absolute.get_xlabel(), ylabel=r"Error probability / $\epsilon$", ylim=(0, 0.75)
    )
    relative.grid()
    relative.legend(loc="upper left", ncols=2)
    for axes, title in (
        (absolute, f"(a) Messages of {_BITS} bits"),
        (relative, r"(b) As a share of $\epsilon$"),
    ):
        axes.set_title(title, loc="left")
        axes.set_xticks(10.0 ** np.arange(-30, 1, 6))
