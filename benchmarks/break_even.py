"""When feedback pays on a half-duplex link: how fast the feedback link must be to beat an LDPC code.

With N uses at F a second, outputs of b bits fed back at B bits a second, and R round trips that each key up
twice for t seconds, a transfer takes N/F + N·b/B + 2·R·t. The LDPC code is charged only its forward uses and
one round trip. It is given the link's matrix and its best rate free, and repeats the frames that fail.
"""

import math
import runpy
import shutil
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
from ldpc import BpDecoder
from scipy import sparse

from benchmarks.bench import Bench, heading, line
from common.channel import Channel
from tests.coding.wire import cross
from tests.links import LINKS, Echo

Link = Callable[[np.ndarray], np.ndarray]

_FILE = 100_000  # bytes
_FORWARD = 2000  # uses a second
_KEY_UP = 0.5  # seconds
_LENGTH = 16_200
_FRAMES = 12
_ITERATIONS = 60
_GOOD_CODE = 0.95  # of the memoryless capacity: a supposed better code, which is not measured
_SHARES = np.arange(0.96, 0.5, -0.02)  # of the memoryless capacity: the code rates that are tried


def run(bench: Bench) -> None:
    heading(
        f"Break-even: {_FILE:,} bytes at {_FORWARD:,} uses a second, with {_KEY_UP} s to key up",
        *("link", "bits fed back per use", "bits per use", "round trips", "LDPC, bits per use"),
        *("LDPC, of memoryless capacity", "break-even B/F", f"B/F against a code at {_GOOD_CODE:.0%}"),
    )
    for name, outputs, link in _links():
        crossing = cross((2, outputs), _FILE, bench.seed(), link, version=2)
        capacity, rate = _best_ldpc(link, outputs, np.random.default_rng(bench.seed()))
        bits = math.log2(outputs)
        ratios = (
            break_even(len(crossing.outputs), crossing.round_trips, bits, 8 * _FILE / each)
            for each in (rate, _GOOD_CODE * capacity)
        )
        figures = f"{crossing.rate:.3f}", str(crossing.round_trips), f"{rate:.3f}", f"{rate / capacity:.0%}"
        line(name, f"{bits:g}", *figures, *(f"{each:.1f}" if each < math.inf else "never" for each in ratios))


def break_even(uses: int, round_trips: int, feedback_bits: float, ldpc_uses: float) -> float:
    """Return the ratio B/F at which both take the same time."""
    saved = ldpc_uses - uses - 2 * (round_trips - 1) * _KEY_UP * _FORWARD
    return uses * feedback_bits / saved if saved > 0 else math.inf


def _links() -> Iterator[tuple[str, int, Link]]:
    yield "BPSK in white noise, 8 levels", 8, Echo((1,), 0, (2, 8), 1)
    yield "dropouts", 2, LINKS["dropouts"](1)
    if shutil.which("sox"):
        example = runpy.run_path(str(Path(__file__).parents[1] / "examples" / "phone_call.py"))
        yield "phone_call.py", example["ALPHABETS"][1], example["transmit"]


def _best_ldpc(link: Link, outputs: int, chance: np.random.Generator) -> tuple[float, float]:
    """Return the link's memoryless capacity, and the most bits per use that any of the codes delivers.

    Each frame is a random coset of the code, so decoding is finding the errors from their syndrome.
    """
    x = chance.integers(2, size=_FRAMES * _LENGTH, dtype=np.uint8)
    y = link(x)
    counts = np.bincount(x.astype(int) * outputs + y, minlength=2 * outputs).reshape(2, outputs) + 0.5
    wrong = (x != counts.argmax(axis=0)[y]).astype(np.uint8).reshape(_FRAMES, _LENGTH)
    doubts = (counts.min(axis=0) / counts.sum(axis=0))[y].reshape(_FRAMES, _LENGTH)
    capacity = Channel(counts / counts.sum(axis=1, keepdims=True)).capacity
    best = 0.0
    for rate in capacity * _SHARES:
        if rate <= best:
            break
        checks = _repeat_accumulate(round(rate * _LENGTH), chance)
        decoder = BpDecoder(checks, error_rate=0.1, max_iter=_ITERATIONS, bp_method="product_sum")
        decoded = 0
        for errors, probabilities in zip(wrong, doubts, strict=True):
            decoder.update_channel_probs(probabilities)
            decoded += bool((decoder.decode(checks @ errors % 2) == errors).all())
        best = max(best, rate * decoded / _FRAMES)
    return capacity, best


def _repeat_accumulate(data_bits: int, chance: np.random.Generator) -> sparse.csr_matrix:
    """Return the checks of a random irregular repeat-accumulate code, with its bits interleaved.

    A fifth of all bits are data bits in ten checks, and the other data bits are in three.
    """
    checks = _LENGTH - data_bits
    columns = np.repeat(np.arange(data_bits), np.where(np.arange(data_bits) < _LENGTH // 5, 10, 3))
    rows = chance.permutation(np.arange(len(columns)) % checks)
    data = sparse.csc_matrix((np.ones(len(rows)), (rows, columns)), (checks, data_bits)) > 0
    matrix = sparse.hstack([data, sparse.eye(checks) + sparse.eye(checks, k=-1)], format="csc")
    return sparse.csr_matrix(matrix[:, chance.permutation(_LENGTH)], dtype=np.uint8)
