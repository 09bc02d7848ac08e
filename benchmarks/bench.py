"""What the sections share: the C yardstick, real processes, and tables of medians."""

import itertools
import json
import re
import statistics
import subprocess
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path

from common.channel import Channel
from shiftmatch.simulation._workers import usable_cores
from tests.rig import Process, Rig

CORES = usable_cores()


class Bench:
    def __init__(self, folder: Path, repeats: int) -> None:
        self.repeats, self.folder, self._program = repeats, folder, folder / "yardstick"
        self.seed = itertools.count(1).__next__
        source = Path(__file__).with_name("yardstick.c")
        subprocess.run(["cc", "-O2", "-ffp-contract=off", source, "-lm", "-o", self._program], check=True)

    def yardstick(self, spec: str = "bsc:0.1", bits: int = 4096, uses: int = 0, trials: int = 300) -> float:
        """Nanoseconds per use. With `uses` 0, blocks have variable length."""
        channel = Channel.parse(spec)
        arguments = [
            *channel.matrix.shape,
            *channel.matrix.flat,
            *channel.input_pmf,
            bits,
            uses,
            1e-12,
            trials,
            0,
        ]
        output = subprocess.check_output([self._program, *map(str, arguments)])
        return float(json.loads(output)["ns_per_use"])

    def rig(self) -> Rig:
        return Rig(Path(tempfile.mkdtemp(dir=self.folder)))

    def row(self, label: str, measure: Callable[[], Sequence[float]], formats: Sequence[str]) -> None:
        """Repeat a measurement, and print the spread of each of its figures."""
        columns = zip(*(measure() for _ in range(self.repeats)), strict=True)
        cells = [spread(column, form) for column, form in zip(columns, formats, strict=True)]
        line(label, *cells)


def line(*cells: str) -> None:
    print(f"| {' | '.join(cells)} |", flush=True)


def heading(title: str, *columns: str) -> None:
    print(f"\n{title}\n\n| {' | '.join(columns)} |\n|{' --- |' * len(columns)}", flush=True)


def spread(values: Sequence[float], form: str) -> str:
    if any(value != value for value in values):
        return "-"
    middle, low, high = (
        format(value, form) for value in (statistics.median(values), min(values), max(values))
    )
    return middle if low == high else f"{middle} ({low}–{high})"


def memory(process: Process, field: str = "VmHWM") -> float:
    """MiB, by Linux's count: the peak, or ``VmRSS`` for now. 0 if there is none to read."""
    try:
        found = re.search(rf"{field}:\s*(\d+)", Path(f"/proc/{process.popen.pid}/status").read_text())
    except OSError:
        return 0.0
    return int(found[1]) / 1024 if found else 0.0
