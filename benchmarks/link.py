"""Files through the three real processes, over bsc:0.1."""

import time
from dataclasses import dataclass
from functools import partial

from benchmarks.bench import CORES, Bench, heading, memory
from common.channel import Channel
from common.scheme.trials import Experiment

KIB, MIB = 2**10, 2**20


@dataclass(frozen=True)
class Crossing:
    seconds: float
    """From starting ``send`` until it exits."""
    uses: int
    efficiency: float
    peak: float
    """MiB, in the largest of the three processes."""


def run(bench: Bench) -> None:
    heading(
        "Link: no options; the bound is uses x 3 x time per use / cores",
        *(
            "file",
            "seconds",
            "KiB/s",
            "of capacity",
            "peak MiB",
            "of the yardstick's bound",
            "of the kernel's",
        ),
    )
    for label, size, delay, zeros in (
        ("16 KiB", 16 * KIB, 0, False),
        ("1 MiB", MIB, 0, False),
        ("1 MiB of zeros", MIB, 0, True),
        ("100 KiB, 20 ms", 100 * KIB, 20, False),
        ("400 KiB, 20 ms", 400 * KIB, 20, False),
    ):
        measure = partial(_beside_bounds, bench, size, delay, zeros)
        bench.row(label, measure, [".1f", ".1f", ".2%", ".0f", ".0%", ".0%"])

    heading("Link: 5 MiB over 0.5 MiB, both in 1,024 lanes", "comparison", "time", "peak memory")
    bench.row("ten times the file", partial(_ten_times, bench), [".1f", ".2f"])
    heading("Link: the planner's whole allowance of memory, over a long transfer", "file", "peak MiB")
    bench.row("8 MiB in 3,148 lanes", partial(_most_lanes, bench), [".0f"])
    heading("The demo, start to exit", "command", "seconds", "of capacity")
    bench.row("shiftmatch demo", partial(_demo, bench), [".1f", ".1%"])


def cross(bench: Bench, size: int, delay: float = 0, zeros: bool = False, *options: object) -> Crossing:
    with bench.rig() as rig:
        path = rig.file(size)
        if zeros:
            path.write_bytes(bytes(size))
        emulator, receiver = rig.emulator("--delay", delay, "--http", "127.0.0.1:0"), rig.receive()
        emulator.until("connected")
        began, transmitter, peak = time.perf_counter(), rig.send(path, *options), 0.0
        while transmitter.popen.poll() is None:
            peak = max(peak, memory(transmitter))
            time.sleep(0.03)
        seconds, result = time.perf_counter() - began, transmitter.until()
        if not rig.arrived(path):
            raise SystemExit(transmitter.stderr)
        peak = max(peak, memory(emulator), memory(receiver))
        return Crossing(seconds, result["channel_uses"], result["efficiency"], peak)


def _beside_bounds(bench: Bench, size: int, delay: float, zeros: bool) -> tuple[float, ...]:
    before, crossing, after = bench.yardstick(), cross(bench, size, delay, zeros), bench.yardstick()
    tally = Experiment(Channel.parse("bsc:0.1"), 4096).run(0, 300)
    share = 3 * crossing.uses / CORES / crossing.seconds
    shares = share * (before + after) / 2e9, share * tally.seconds / tally.uses
    return crossing.seconds, size / KIB / crossing.seconds, crossing.efficiency, crossing.peak, *shares


def _ten_times(bench: Bench) -> tuple[float, float]:
    small, large = (cross(bench, size, 0, False, "--lanes", 1024) for size in (MIB // 2, 5 * MIB))
    return large.seconds / small.seconds, large.peak / small.peak


def _most_lanes(bench: Bench) -> tuple[float]:
    return (cross(bench, 8 * MIB, 0, False, "--lanes", 3148, "--block-bits", 4096).peak,)


def _demo(bench: Bench) -> tuple[float, float]:
    with bench.rig() as rig:
        began, demo = time.perf_counter(), rig.run("demo", "--json")
        demo.popen.wait()
        return time.perf_counter() - began, demo.until()["efficiency"]
