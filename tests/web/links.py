"""Links with no known matrix, which run on a world's simulated clock."""

import numpy as np

from channel_emulator.channel.medium import Medium, Passage, Setup
from common.channel import Channel
from common.coding.interfaces import Alphabets


def noisily(x, chance):
    return x ^ (chance.random(len(x)) < 0.05)


def softly(x, chance):
    """Four levels, upside down: an input of 0 gives 2 or 3."""
    return 2 * (1 - noisily(x, chance)) + chance.integers(2, size=len(x))


def link(transmit=noisily, alphabets=(2, 2), assume=None, speed=1400):
    """`speed` is in uses a second."""
    return Setup(_Link(transmit, Alphabets(*alphabets), speed), assume and Channel.parse(assume))


class _Link(Medium, Passage):
    spec, longest, exclusive = "link.py", 8000, True

    def __init__(self, transmit, alphabets, speed):
        self._transmit, self.alphabets, self._speed = transmit, alphabets, speed
        self.sent, self._call = [], None

    def open(self, host, plan, seed, number, listener):
        self._host, self._packing, self._listener = host, plan.packing, listener
        self._chance = np.random.default_rng(seed)
        return self

    def transmit(self, inputs):
        x = np.frombuffer(self._packing.inputs.unpack(inputs), np.uint8)
        outputs = self._packing.outputs.pack(self._transmit(x, self._chance).astype(np.uint8).tobytes())
        self.sent += x.tolist()
        self._call = self._host.later(len(x) / self._speed, lambda: self._listener.passed(outputs))

    def close(self):
        if self._call:
            self._call.cancel()
