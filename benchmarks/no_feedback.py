"""A comparison with a code without feedback: a regular LDPC code, decoded by belief propagation."""

import itertools
import math
import time
from functools import partial

import numpy as np
from ldpc import BpDecoder
from scipy import sparse

from benchmarks.bench import Bench, heading
from benchmarks.crossing import MIB, cross
from common.channel import Channel
from common.scheme.trials import Experiment

_FLIP = 0.1
_LENGTH = 7800
_FRAMES = 30
_ITERATIONS = 100
_CHANNEL = Channel.parse(f"bsc:{_FLIP}")
_FORMATS = [".1%", ".0f", ",.1f"]


def run(bench: Bench) -> None:
    heading(
        f"Without feedback: bsc:{_FLIP}, blocks of about {_LENGTH:,} uses",
        *("code", "of capacity", f"frame errors in {_FRAMES}", "ns per use"),
    )
    seeds = itertools.count()
    for row_weight in (5, 6):
        bench.row(f"LDPC (3,{row_weight}), decoding alone", partial(_ldpc, row_weight, seeds), _FORMATS)
    bench.row("shiftmatch, k = 4,096", partial(_feedback, seeds), _FORMATS)
    bench.row("shiftmatch --sparse, the whole receiver of 32 MiB", partial(_sparse, bench), _FORMATS)


def _ldpc(row_weight: int, seeds: itertools.count) -> tuple[float, float, float]:
    """Measure a code from Gallager's ensemble. It is linear, so the noise is decoded from its syndrome."""
    chance = np.random.default_rng(next(seeds))
    band = sparse.kron(sparse.eye(_LENGTH // row_weight), np.ones((1, row_weight)), format="csc")
    bands = [band[:, chance.permutation(_LENGTH)] for _ in range(3)]
    checks = sparse.csr_matrix(sparse.vstack(bands), dtype=np.uint8)
    decoder = BpDecoder(checks, error_rate=_FLIP, max_iter=_ITERATIONS, bp_method="product_sum")
    noises = (chance.random((_FRAMES, _LENGTH)) < _FLIP).astype(np.uint8)
    began = time.process_time()
    errors = sum(bool((decoder.decode(checks @ noise % 2) != noise).any()) for noise in noises)
    return (1 - 3 / row_weight) / _CHANNEL.capacity, errors, (time.process_time() - began) / noises.size * 1e9


def _feedback(seeds: itertools.count) -> tuple[float, float, float]:
    tally = Experiment(_CHANNEL, 4096, seed=next(seeds)).run(0, _FRAMES)
    return 4096 * _FRAMES / tally.uses / _CHANNEL.capacity, tally.errors, tally.seconds / tally.uses * 1e9


def _sparse(bench: Bench) -> tuple[float, float, float]:
    """Measure one file, which has no frames to count."""
    crossing = cross(bench, 32 * MIB, ["--sparse"], ["--noise-seed", bench.seed()])
    return (
        crossing.result["efficiency"],
        math.nan,
        crossing.receivers_cpu / crossing.result["channel_uses"] * 1e9,
    )
