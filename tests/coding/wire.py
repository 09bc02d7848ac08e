"""Transfers with no link around them."""

import random
from dataclasses import dataclass

import numpy as np

from common.coding._packed import PackedNoise
from shiftmatch import Channel, DataDecoder, DataEncoder

RANDOM_5_BY_7 = Channel(np.random.default_rng(57).dirichlet(np.full(7, 0.5), 5))


def channel_of(spec):
    return Channel.parse(spec) if isinstance(spec, str) else spec


def noise_of(matrix, seed):
    """Arrays of inputs to arrays of outputs."""
    matrix = np.asarray(matrix, float)
    noise = PackedNoise(matrix.tobytes(), matrix.shape[1], seed, 0)
    return lambda x: np.frombuffer(noise.corrupt(x.tobytes()), np.uint8)


@dataclass
class Crossing:
    data: bytes
    outputs: np.ndarray
    round_trips: int
    encoder: DataEncoder
    decoder: DataDecoder

    @property
    def rate(self):
        return 8 * len(self.data) / len(self.outputs)


def cross(told, data, seed=1, link=None, **options):
    """Carry `data`, or so many random bytes, and check that it arrives. The `link` is `told` unless given."""
    told = channel_of(told)
    data = random.Random(seed).randbytes(data) if isinstance(data, int) else data
    link = link or noise_of(told.matrix, seed)
    encoder, decoder = DataEncoder(told, data, seed, **options), DataDecoder(told, len(data), seed, **options)
    outputs = []
    while not encoder.done:
        assert not decoder.done
        outputs.append(link(encoder.send()))
        encoder.feedback(outputs[-1])
        decoder.receive(outputs[-1])
    assert decoder.done
    assert decoder.data == data
    return Crossing(data, np.concatenate(outputs), len(outputs), encoder, decoder)
