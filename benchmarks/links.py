"""Rates on links with memory, which the ends learn from their alphabets alone, and the predictor's speed."""

import statistics
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.bench import Bench, heading, line, spread
from benchmarks.crossing import KIB, MIB
from common.channel import Channel
from common.coding.sparse.version2._predictor import Predictor
from tests.coding.wire import cross
from tests.link.world import World
from tests.links import LINKS, Slipping
from tests.through.faults import FAULTS, faulty
from tests.through.simulated import simulated

_FILES = 4
_GUARDED_FILES = 20
_USES = 2**22
_EXAMPLES = Path(__file__).parents[1] / "examples"


def run(bench: Bench) -> None:
    heading(
        f"Links: the mean of {_FILES} files of 1 MiB, in bits per use",
        *("link", "true rate", "as if memoryless", "reached", "of the true rate", "round trips"),
    )
    for name, make in LINKS.items():
        uses, trips = zip(*(_cross(name, seed) for seed in range(1, _FILES + 1)), strict=True)
        reached = 8 * MIB / statistics.mean(uses)
        true = make(0).rate()
        rates = (f"{rate:.3f}" for rate in (true, _memoryless(name), reached))
        line(name, *rates, f"{reached / true:.1%}", f"{statistics.mean(trips):.0f}")

    heading(
        "Real chains, by demo --through, in bits per use",
        *("chain, file", "reached", "as if memoryless", "round trips", "slips"),
    )
    for example, size in (("phone_call.py", 100 * KIB), ("noisy_modem.py", 20_000)):
        measure = partial(_through, bench, example, size)
        bench.row(f"{example}, {size:,} bytes", measure, [".3f", ".3f", ".0f", ".0f"])

    heading(
        f"Guards: {_GUARDED_FILES} files of 20 KiB on bsc:0.03, in bits per use with the guards counted",
        *("fault", "GUARD", "reached", "calls"),
    )
    for name, (_, guard) in FAULTS.items():
        rates, calls = zip(*(_guarded(bench, name, seed) for seed in range(_GUARDED_FILES)), strict=True)
        line(name, str(guard), spread(rates, ".3f"), spread(calls, ".0f"))

    heading("The paper's scheme over one's own link, on bsc:0.1", "data", "of capacity", "round trips")
    channel = Channel.parse("bsc:0.1")
    crossings = [cross(channel, 20_000, seed, version=2) for seed in range(20)]
    share = statistics.mean(each.rate for each in crossings) / channel.capacity
    trips = statistics.mean(each.round_trips for each in crossings)
    line("20,000 bytes, the mean of 20", f"{share:.2%}", f"{trips:,.0f}")

    heading("The predictor: CPU nanoseconds per decision", "link", "predictor", "over the yardstick")
    for name in ("moody", "epr4", "pam4"):
        bench.row(name, partial(_predictor, bench, name), [".0f", ".2f"])


def _cross(name: str, seed: int) -> tuple[int, int]:
    link = LINKS[name](seed)
    crossing = cross(link.shape, MIB, seed, link, version=2)
    return len(crossing.outputs), crossing.round_trips


def _guarded(bench: Bench, fault: str, seed: int) -> tuple[float, int]:
    """Return the rate and the number of calls of one transfer, on a simulated clock."""
    setup = simulated(faulty(fault), guard=FAULTS[fault][1])
    world = World(Path(tempfile.mkdtemp(dir=bench.folder)), setup, seed)
    sent, _ = world.carry(world.file(20 * KIB))
    world.close()
    assert sent.verified
    return sent.rate, setup.medium.link_state.calls


def _through(bench: Bench, example: str, size: int) -> list[float]:
    with bench.rig() as rig:
        demo = rig.run("demo", rig.file(size), "--through", _EXAMPLES / example, "--json")
        demo.popen.wait()
        result = demo.until()
        return [result[key] for key in ("rate", "observed_capacity", "round_trips", "slips")]


def _sample(name: str) -> tuple[tuple[int, int], np.ndarray, np.ndarray]:
    link = LINKS[name](0)
    link = link.link if isinstance(link, Slipping) else link
    x = np.random.default_rng(1).integers(0, link.shape[0], _USES, np.uint8)
    return link.shape, x, link(x)


def _memoryless(name: str) -> float:
    """Return the capacity of the counts. Like the true rate, it leaves slips out."""
    shape, x, y = _sample(name)
    counts = np.bincount(x.astype(int) * shape[1] + y, minlength=shape[0] * shape[1]).reshape(shape)
    return Channel(counts / counts.sum(axis=1, keepdims=True)).capacity


def _predictor(bench: Bench, name: str) -> tuple[float, float]:
    shape, x, y = _sample(name)
    began = time.thread_time()
    decisions, _ = Predictor(*shape).predict(x.tobytes(), y.tobytes())
    each = (time.thread_time() - began) / len(decisions) * 1e9
    return each, each / bench.yardstick()
