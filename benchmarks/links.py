"""Links with memory, which the ends learn from nothing but their alphabets; and the predictor's speed."""

import statistics
import time
from functools import partial

import numpy as np

from benchmarks.bench import Bench, heading, line
from benchmarks.crossing import MIB
from common.channel import Channel
from common.coding.sparse.version2._predictor import Predictor
from tests.coding.wire import cross
from tests.links import LINKS

_FILES, _USES = 4, 2**22


def run(bench: Bench) -> None:
    heading(
        f"Links: the mean of {_FILES} files of 1 MiB, in bits per use",
        *("link", "true rate", "as if memoryless", "reached", "of the true rate", "round trips"),
    )
    for name, make in LINKS.items():
        uses, trips = zip(*(_cross(name, seed) for seed in range(1, _FILES + 1)), strict=True)
        reached, true = 8 * MIB / statistics.mean(uses), make(0).rate()
        rates = (f"{rate:.3f}" for rate in (true, _memoryless(name), reached))
        line(name, *rates, f"{reached / true:.1%}", f"{statistics.mean(trips):.0f}")

    heading("The predictor: CPU nanoseconds per decision", "link", "predictor", "over the yardstick")
    for name in ("moody", "epr4", "pam4"):
        bench.row(name, partial(_predictor, bench, name), [".0f", ".2f"])


def _cross(name: str, seed: int) -> tuple[int, int]:
    link = LINKS[name](seed)
    crossing = cross(link.shape, MIB, seed, link, version=2)
    return len(crossing.outputs), crossing.round_trips


def _sample(name: str) -> tuple[tuple[int, int], np.ndarray, np.ndarray]:
    link = LINKS[name](0)
    x = np.random.default_rng(1).integers(0, link.shape[0], _USES, np.uint8)
    return link.shape, x, link(x)


def _memoryless(name: str) -> float:
    """Return the capacity of the counts. One slip spoils all of those that follow it."""
    shape, x, y = _sample(name)
    counts = np.bincount(x.astype(int) * shape[1] + y, minlength=shape[0] * shape[1]).reshape(shape)
    return Channel(counts / counts.sum(axis=1, keepdims=True)).capacity


def _predictor(bench: Bench, name: str) -> tuple[float, float]:
    shape, x, y = _sample(name)
    began = time.thread_time()
    decisions, _ = Predictor(*shape).predict(x.tobytes(), y.tobytes())
    each = (time.thread_time() - began) / len(decisions) * 1e9
    return each, each / bench.yardstick()
