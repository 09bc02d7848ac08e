"""The share of capacity that sparse feedback reaches, through the three real processes, with seeds."""

import statistics
from collections.abc import Sequence

import numpy as np

from benchmarks.bench import Bench, heading, line
from benchmarks.crossing import KIB, MIB, many
from tests.coding.wire import RANDOM_5_BY_7

_KNOWN = "bsc:0.1", "bec:0.3", "z:0.5", "qsc:256:0.1", "typewriter:5", "awgn:0:8", "bsc:0.4", "bsc:0"
_DRIFT = "--channel", "bsc:0.02", "--drift-to", "bsc:0.2", "--unknown"


def run(bench: Bench) -> None:
    np.savetxt(random := bench.folder / "a random 5 x 7", RANDOM_5_BY_7.matrix)
    heading("Known channels: the mean of 40 files of 100 KiB", "channel", "of capacity", "round trips")
    for spec in (*_KNOWN, random):
        line(getattr(spec, "name", spec), *_means(bench, 40, 100 * KIB, ["--channel", spec]))
    wrong = ["--channel", "bsc:0.15", "--assume", "bsc:0.1"]
    line("bsc:0.15, with bsc:0.1 assumed", *_means(bench, 40, 100 * KIB, wrong))

    heading("Unknown channels: the mean of 5 files of 1 MiB", "channel", "of capacity", "round trips")
    for spec in ("bsc:0.1", "bec:0.3", "z:0.5", random, "qsc:16:0.1", "qsc:256:0.1"):
        line(getattr(spec, "name", spec), *_means(bench, 5, MIB, ["--channel", spec, "--unknown"]))

    heading("Drift, of the mean capacity: the mean of 2 files of 2 MiB", "--drift-uses", "ramp", "switch")
    for uses in (300, 10**4, 10**5, 10**6, 5 * 10**6):
        drifts = ([*_DRIFT, "--drift-uses", uses, "--drift-shape", shape] for shape in ("ramp", "switch"))
        line(f"{uses:,}", *[_means(bench, 2, 2 * MIB, drift)[0] for drift in drifts])

    heading("Switching: 25 files of 100 KiB at each mean stay", "--drift-uses", "delivered")
    for uses in (300, 1000, 3000, 10**4, 3 * 10**4, 10**5, 10**6, 5 * 10**6):
        switch = [*_DRIFT, "--drift-uses", uses, "--drift-shape", "switch"]
        line(f"{uses:,}", str(len(many(bench, 25, 100 * KIB, switch))))


def _means(bench: Bench, count: int, size: int, emulator: Sequence[object]) -> list[str]:
    results = many(bench, count, size, emulator)
    if len(results) < count:
        raise SystemExit(f"only {len(results)} of {count} files arrived, with {emulator}")
    share, trips = (
        statistics.mean(result[key] for result in results) for key in ("efficiency", "round_trips")
    )
    return [f"{share:.2%}", f"{trips:,.0f}"]
