"""A figure beyond the paper: its scheme, our whole-message variant and the greedy rule, in short blocks."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from common.channel import Channel
from common.scheme.code import MAX_GAIN, WHOLE_MESSAGE
from common.scheme.reference import State
from common.scheme.trials import Experiment
from shiftmatch._progress import stage
from shiftmatch.simulation import Result, plot_rates
from shiftmatch.simulation._plot import Series, log_abscissa
from shiftmatch.simulation._rules import PortableRule
from shiftmatch.simulation._sweep import sweep
from shiftmatch.simulation._workers import Workers

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SPEC = "bsc:0.11"

_EPSILON = 1e-3
_SEED = 0
_RULE_BITS = (2, 4, 6, 8, 10)  # a rule's cost doubles with each bit
_COMPILED_BITS = (*_RULE_BITS, 16, 32, 64, 100)
_RULE_TRIALS = 10  # at each point, per trial of section IV's experiment
_COMPILED_TRIALS = 200
_LABELS = {
    MAX_GAIN: "The paper's scheme",
    WHOLE_MESSAGE: "Whole-message (our variant)",
    "greedy": "Greedy rule (SED)",
}


def greedy(state: State) -> list[int]:
    """Give each message, likeliest first, the input with the most probability left to fill.

    It is the rule of examples/sed.py, which is not installed with the package.
    """
    room = state.channel.input_pmf.tolist()
    inputs = [0] * len(state.posterior)
    for message, mass in sorted(enumerate(state.posterior.tolist()), key=lambda pair: -pair[1]):
        inputs[message] = room.index(max(room))
        room[inputs[message]] -= mass
    return inputs


def run_schemes(trials: int, workers: Workers, progress: Callable[[float], object]) -> list[Result]:
    """Simulate each scheme at each of its message sizes."""
    channel = Channel.parse(SPEC)
    compiled = [
        Experiment(channel, bits, epsilon=_EPSILON, scheme=scheme, seed=_SEED)
        for scheme in (MAX_GAIN, WHOLE_MESSAGE)
        for bits in _COMPILED_BITS
    ]
    rule = PortableRule.from_callable(greedy)
    interpreted = [
        Experiment(channel, bits, epsilon=_EPSILON, scheme=rule, seed=_SEED) for bits in _RULE_BITS
    ]
    return [
        *sweep(compiled, _COMPILED_TRIALS * trials, workers, stage(progress, 0, 0.3)),
        *sweep(interpreted, _RULE_TRIALS * trials, workers, stage(progress, 0.3, 1)),
    ]


def draw_schemes(canvas: "Figure", results: Sequence[Result]) -> None:
    """Draw the rates between the bounds, and the uses that each scheme needs beyond k / C."""
    channel = Channel.parse(SPEC)
    rates, excess = canvas.subplots(1, 2)
    plot_rates(rates, channel, results)
    handles, labels = rates.get_legend_handles_labels()
    rates.get_legend().remove()
    canvas.legend(
        handles, [_LABELS.get(label, label) for label in labels], loc="outside lower center", ncols=2
    )
    rates.set_title(rf"(a) BSC(0.11) at $\epsilon$ = {_EPSILON:g}", loc="left")

    for series in Series.each(excess, results, ""):
        bits = np.array([result.bits for result in series.results])
        mean, error = series.mean_lengths()
        series.draw(bits, mean - bits / channel.capacity, error, joined=True)
    log_abscissa(excess)
    excess.margins(x=0.04)
    excess.set(xlabel="Message bits $k$", ylabel="Mean length $-$ $k / C$ (channel uses)", ylim=(0, None))
    excess.set_title("(b) The uses beyond $k / C$", loc="left")
    excess.grid()
