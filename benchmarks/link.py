"""Both modes through the three real processes, over bsc:0.1."""

import time
from functools import partial
from typing import Any

from benchmarks.bench import CORES, Bench, heading
from benchmarks.crossing import KIB, MIB, cross
from common.text import size as in_units
from tests.releases import THIRD, build_release


def run(bench: Bench) -> None:
    heading(
        "Link: the bound is uses x 3 x the yardstick's time per use / cores",
        *("mode, file, round trip", "seconds", "CPU seconds", "of capacity", "round trips", "peak MiB"),
        "speed over the bound's",
    )
    for sparse, size, delay in (
        (False, MIB, 0),
        (False, 100 * KIB, 20),
        (True, MIB, 0),
        (True, 32 * MIB, 0),
        (True, 100 * KIB, 20),
        (True, 100 * KIB, 600),
        (True, 10 * MIB, 20),
    ):
        label = f"{'sparse' if sparse else 'default'}, {in_units(size).replace('.0', '')}, {delay} ms"
        measure = partial(_beside_bound, bench, sparse, size, delay)
        bench.row(label, measure, [".2f", ".2f", ".3%", ",.0f", ".0f", ".3g"])

    heading("Link: today's time over the last release's", "transfer", "seconds", "CPU seconds")
    release = build_release(THIRD, bench.folder / "release")
    for label, *transfer in (
        ("default, 512 KiB", MIB // 2, [], []),
        ("sparse, 32 MiB", 32 * MIB, ["--sparse"], []),
        ("unknown, 4 MiB", 4 * MIB, [], ["--unknown"]),
    ):
        bench.row(label, partial(_over_release, bench, release, *transfer), [".2f", ".2f"])
    heading(
        "The demo, start to exit", "command", "seconds", "of capacity", "round trips", "bits fed back per bit"
    )
    bench.row("demo --seed 1 --noise-seed 1", partial(_demo, bench), [".1f", ".2%", ",.0f", ".1f"])


def _beside_bound(bench: Bench, sparse: bool, size: int, delay: float) -> tuple[float, ...]:
    before = bench.yardstick(trials=100)
    crossing = cross(bench, size, ["--sparse"] * sparse, ["--delay", delay, "--noise-seed", bench.seed()])
    result, per_use = crossing.result, (before + bench.yardstick(trials=100)) / 2e9
    speed = 3 * result["channel_uses"] * per_use / CORES / crossing.seconds
    return crossing.seconds, crossing.cpu, result["efficiency"], result["round_trips"], crossing.peak, speed


def _over_release(bench: Bench, release: dict[str, Any], *transfer: Any) -> tuple[float, float]:
    then, now = cross(bench, *transfer, **release), cross(bench, *transfer)
    return now.seconds / then.seconds, now.cpu / then.cpu


def _demo(bench: Bench) -> tuple[float, ...]:
    with bench.rig() as rig:
        began, demo = time.perf_counter(), rig.run("demo", "--seed", 1, "--noise-seed", 1, "--json")
        demo.popen.wait()
        seconds, result = time.perf_counter() - began, demo.until()
        fed_back = result["feedback_bits"] / (8 * result["bytes"])
        return seconds, result["efficiency"], result["round_trips"], fed_back
