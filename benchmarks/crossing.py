"""Files through the three real processes, and what that costs each of them."""

import os
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from benchmarks.bench import Bench, memory
from tests.rig import Process

KIB, MIB = 2**10, 2**20


@dataclass(frozen=True)
class Crossing:
    seconds: float
    """From starting ``send`` until it exits."""
    result: dict[str, Any]
    """What ``send`` printed, if the transfer ran to its end."""
    peak: float
    """MiB, in the largest of the three processes."""
    cpu: float
    """Seconds, in all three."""
    receivers_cpu: float


def cross(
    bench: Bench,
    size: int,
    send: Sequence[object] = (),
    emulator: Sequence[object] = (),
    *,
    zeros: bool = False,
    arrives: bool = True,
    **programs: Any,
) -> Crossing:
    with bench.rig() as rig:
        path = rig.file(0 if zeros else size)
        os.truncate(path, size)
        services = rig.emulator(*emulator, "--http", "127.0.0.1:0", **programs), rig.receive(**programs)
        services[0].until("connected")
        idle, children = [_cpu(service) for service in services], sum(os.times()[2:4])
        began, transmitter, peak = time.perf_counter(), rig.send(path, *send, **programs), 0.0
        while transmitter.popen.poll() is None:
            peak = max(peak, memory(transmitter))
            time.sleep(0.01)
        seconds, cpu = time.perf_counter() - began, sum(os.times()[2:4]) - children
        busy = [_cpu(service) - before for service, before in zip(services, idle, strict=True)]
        if rig.arrived(path) != arrives:
            raise SystemExit(transmitter.stderr)
        peak = max(peak, *map(memory, services))
        for file in (path, *rig.inbox.iterdir()):
            if file.is_file():
                file.unlink()
        return Crossing(seconds, (transmitter.records() or [{}])[0], peak, cpu + sum(busy), busy[1])


def many(bench: Bench, count: int, size: int, emulator: Sequence[object]) -> list[dict[str, Any]]:
    """The results of those that arrive, of `count` seeded transfers with sparse feedback."""
    with bench.rig() as rig:
        rig.emulator(*emulator)
        rig.receive()
        transmitter = rig.send(*[rig.file(size, "f")] * count, "--sparse")
        transmitter.popen.wait()
        return [result for result in transmitter.records() if result["verified"]]


def _cpu(process: Process) -> float:
    fields = Path(f"/proc/{process.popen.pid}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")
