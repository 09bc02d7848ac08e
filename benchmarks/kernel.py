"""The kernel's time per use, as ``simulate`` reports it, against the plain-C yardstick and the reference."""

import math
import time
from dataclasses import replace
from functools import partial

from benchmarks.bench import Bench, heading
from common.channel import Channel
from common.scheme.reference import max_gain, whole_message
from common.scheme.trials import Experiment, Tally

_USES = 4_000_000  # in each measurement, on two inputs
_YARDSTICK_INPUTS = 16
_TURNS = 10  # times that two schemes alternate in one measurement


def run(bench: Bench) -> None:
    heading("Kernel: nanoseconds per use", "point", "shiftmatch", "yardstick", "ratio")
    for spec in ("bsc:0.1", "qsc:4:0.1", "qsc:16:0.1", "qsc:256:0.1"):
        bench.row(f"{spec}, k = 4,096", partial(_beside_yardstick, bench, spec, 0), [",.0f", ",.0f", ".2f"])
    for length in (2000, 10**4, 10**5, 10**6, 10**7):
        measure = partial(_beside_yardstick, bench, "bsc:0.1", length)
        bench.row(f"bsc:0.1, n = {length:,}", measure, [",.0f", ",.0f", ".2f"])

    heading("Kernel: scaling on bsc:0.1", "comparison", "ratio")
    bench.row("a use at n = 10^7, over one at k = 4,096", partial(_long_over_short, bench), [".2f"])
    bench.row("speed of two jobs over one, start-up aside", partial(_two_jobs, bench), [".2f"])

    heading("Kernel: nanoseconds per use of other schemes", "comparison", "first", "second", "ratio")
    formats = [",.0f", ",.0f", ".2f"]
    for spec in ("bsc:0.1", "qsc:16:0.1"):
        paper = Experiment(Channel.parse(spec), 4096)
        whole = replace(paper, scheme="whole-message")
        label = f"whole-message and max-gain: {spec}, k = 4,096"
        bench.row(label, partial(_side_by_side, (whole, 20), (paper, 20)), formats)
    for rule, name in ((max_gain, "max-gain"), (whole_message, "whole-message")):
        plain, compiled = (Experiment(Channel.parse("bsc:0.1"), 8, scheme=s) for s in (rule, name))
        label = f"{name} in the reference and compiled: bsc:0.1, k = 8"
        bench.row(label, partial(_side_by_side, (plain, 20), (compiled, 4000)), formats)


def _side_by_side(*points: tuple[Experiment, int]) -> tuple[float, float, float]:
    """Alternate two (experiment, trials) pairs. Return each one's CPU time per use, and the ratio."""
    tallies = [Tally(), Tally()]
    for turn in range(_TURNS):
        for index, (experiment, trials) in enumerate(points):
            tallies[index] += experiment.run(turn * trials, trials)
    first, second = (1e9 * tally.seconds / tally.uses for tally in tallies)
    return first, second, first / second


def _simulate(bench: Bench, spec: str, length: int, trials: int, jobs: int = 1) -> tuple[dict, float]:
    size = ("--block-length", length, "--rate", "0.98C") if length else ("--block-bits", 4096)
    with bench.rig() as rig:
        began = time.perf_counter()
        process = rig.run("simulate", "--channel", spec, *size, "--trials", trials, "--jobs", jobs, "--json")
        process.popen.wait()
        return process.until(), time.perf_counter() - began


def _beside_yardstick(bench: Bench, spec: str, length: int) -> tuple[float, float, float]:
    channel = Channel.parse(spec)
    inputs = len(channel.matrix)
    trials = math.ceil(2 * _USES / inputs / (length or 4096 / channel.capacity))
    point, _ = _simulate(bench, spec, length, trials)
    theirs = bench.yardstick(spec, point["bits"], length, trials) if inputs <= _YARDSTICK_INPUTS else math.nan
    return point["ns_per_use"], theirs, point["ns_per_use"] / theirs


def _long_over_short(bench: Bench) -> tuple[float]:
    long, short = _simulate(bench, "bsc:0.1", 10**7, 1)[0], _simulate(bench, "bsc:0.1", 0, 1300)[0]
    return (long["ns_per_use"] / short["ns_per_use"],)


def _two_jobs(bench: Bench) -> tuple[float]:
    start_up = _simulate(bench, "bsc:0.1", 0, 1)[1]
    one, two = (_simulate(bench, "bsc:0.1", 0, 2500, jobs)[1] - start_up for jobs in (1, 2))
    return (one / two,)
