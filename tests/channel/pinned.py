"""These channels have their doubles pinned, and are built again as other processors would build them."""

import hashlib
from pathlib import Path

import numpy as np

from common.channel import Channel

ROOT = Path(__file__).parents[2]
SPECS = ["z:0.3", "bac:0.05:0.2", "awgn:1.5:16", "awgn:-7:255", "tests/data/channels/same/counts.csv"]
SHAPES = [(2, 3), (5, 7), (16, 16), (40, 33), (200, 3)]


def channels():
    for spec in SPECS:
        yield Channel.parse(spec if ":" in spec else ROOT / spec)
    for inputs, outputs in SHAPES:
        counts = (1 + np.arange(inputs * outputs) ** 3 % 101).reshape(inputs, outputs) ** 3
        yield Channel(counts / counts.sum(axis=1, keepdims=True))


def digest(channel):
    numbers = [*channel.matrix.flat, *channel.input_pmf, channel.capacity, channel.dispersion]
    return hashlib.sha256(np.array(numbers, "<f8").tobytes()).hexdigest()[:12]
