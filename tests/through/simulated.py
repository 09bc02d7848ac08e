"""A user's link on a world's simulated clock, with real guards and measurements but no child process."""

import numpy as np

from channel_emulator.channel.medium import Medium, Passage, Setup
from channel_emulator.channel.through.calls import Calls
from common.channel import Channel
from common.coding.interfaces import Alphabets


def simulated(transmit, alphabets=(2, 2), assume=None, speed=1e6, guard=0, longest=65_536):
    """Return a link's setup. `transmit` takes inputs and a random generator. `speed` is in uses a second."""
    medium = _Link(transmit, Alphabets(*alphabets), speed, guard, longest)
    return Setup(medium, Channel.parse(assume) if isinstance(assume, str) else assume)


def measure(transmit, lengths, alphabets=(2, 2), guard=0):
    chance = np.random.default_rng(1)
    calls = Calls(Alphabets(*alphabets), 65_536, guard)
    for length in lengths:
        sent = calls.prepare(chance.integers(alphabets[0], size=length, dtype=np.uint8).tobytes())
        calls.finish(sent, np.asarray(transmit(np.frombuffer(sent, np.uint8), chance), np.uint8).tobytes())
    return calls.state


def warnings(world):
    return [record["reason"] for record in world.log.of("warning")]


class _Link(Medium, Passage):
    spec = "link.py"
    exclusive = True

    def __init__(self, transmit, alphabets, speed, guard, longest):
        self.alphabets = alphabets
        self._transmit = transmit
        self._speed = speed
        self._sizes = longest, guard
        self._timer = None
        self.sent = bytearray()
        """Every symbol that was given to `transmit`."""

    def open(self, host, plan, seed, number, listener):
        self._host = host
        self._packing = plan.packing
        self._listener = listener
        self._chance = np.random.default_rng(seed)
        self._calls = Calls(self.alphabets, *self._sizes)
        self.longest = self._calls.room
        return self

    @property
    def link_state(self):
        return self._calls.state

    def transmit(self, inputs):
        sent = self._calls.prepare(self._packing.inputs.unpack(inputs))
        result = np.asarray(self._transmit(np.frombuffer(sent, np.uint8), self._chance), np.uint8).tobytes()
        self.sent += sent

        def finish():
            self._listener.passed(self._packing.outputs.pack(self._calls.finish(sent, result)))

        self._timer = self._host.later(len(sent) / self._speed, finish)

    def close(self):
        if self._timer:
            self._timer.cancel()
