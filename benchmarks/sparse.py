"""Where the time of sparse feedback goes, and what a burst does to the emulator's other work."""

import random
import statistics
import time
import urllib.request
from collections.abc import Callable
from functools import partial
from typing import Any

from benchmarks.bench import Bench, heading
from benchmarks.crossing import MIB, cross
from common.channel import Channel
from common.coding._packed import PackedNoise
from common.coding._stack import AnsStack
from common.coding.sparse.plan import bursts_over
from common.scheme.coders import model_of

_COUNT = 4 * MIB


def run(bench: Bench) -> None:
    heading(
        "Sparse: CPU nanoseconds per use of each step",
        "channel",
        "take",
        "noise",
        "put back",
        "recover",
        "restore",
    )
    for spec in ("bsc:0.1", "z:0.5", "bec:0.3", "awgn:0:8", "qsc:256:0.1"):
        bench.row(spec, partial(_steps, spec), [".2f"] * 5)

    heading(
        "Sparse: the whole receiver, CPU nanoseconds per use",
        "file",
        "receiver",
        "yardstick",
        "for a yardstick of 300",
    )
    bench.row("32 MiB", partial(_receiver, bench), [".2f", ".0f", ".2f"])

    heading("Sparse: milliseconds for /healthz to answer", "while", "median", "slowest")
    bench.row("32 MiB crosses", partial(_health, bench, 32 * MIB), [".1f", ".0f"])
    drift = "--unknown", "--drift-to", "bsc:0.2", "--drift-uses", 10**6
    bench.row(
        "2 MiB crosses an unknown, drifting channel", partial(_health, bench, 2 * MIB, *drift), [".1f", ".0f"]
    )


def _steps(spec: str) -> list[float]:
    bursts, times = bursts_over(model_of(Channel.parse(spec))), []
    packing, stack = bursts.packing, AnsStack(random.randbytes(_COUNT), 1, 0, 2**40)
    noise = PackedNoise(packing.grouped(bursts.matrix).tobytes(), packing.outputs.packed_size, 1, 1)

    def timed(step: Callable[..., Any], *arguments: object) -> Any:
        began, result = time.thread_time(), step(*arguments)
        times.append((time.thread_time() - began) / _COUNT / packing.group * 1e9)
        return result

    inputs = timed(bursts.take, stack, _COUNT)
    outputs = timed(noise.corrupt, inputs)
    timed(bursts.put_back, stack, inputs, outputs)
    timed(bursts.restore, stack, timed(bursts.recover, stack, outputs))
    return times


def _receiver(bench: Bench) -> tuple[float, float, float]:
    crossing, yardstick = cross(bench, 32 * MIB, ["--sparse"]), bench.yardstick()
    per_use = crossing.receivers_cpu / crossing.result["channel_uses"] * 1e9
    return per_use, yardstick, per_use * 300 / yardstick


def _health(bench: Bench, size: int, *options: object) -> tuple[float, float]:
    with bench.rig() as rig:
        emulator, waits = rig.emulator("--http", "127.0.0.1:0", *options), []
        rig.receive()
        transmitter = rig.send(rig.file(size), "--sparse")
        emulator.until("started")
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        while transmitter.popen.poll() is None:
            began = time.perf_counter()
            opener.open(f"{rig.url}healthz").close()
            waits.append(1000 * (time.perf_counter() - began))
            time.sleep(0.005)
        return statistics.median(waits), max(waits)
