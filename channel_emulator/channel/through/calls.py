"""One transfer's calls to the user's link, without the I/O: their guards, results and measurements."""

from dataclasses import replace

import numpy as np

from channel_emulator.channel.medium import LinkState
from channel_emulator.channel.through.guards import Guards
from channel_emulator.channel.through.meter import Meter
from common.coding.interfaces import Alphabets


class Calls:
    """The calls of one transfer. For each, pass the result of `prepare` to the link, and that to `finish`."""

    def __init__(self, alphabets: Alphabets, longest: int, guard: int) -> None:
        self._guard = guard
        self._guards = Guards(guard, alphabets)
        self._meter = Meter(alphabets)
        self.room = longest - 2 * guard
        """The most inputs in one call, besides its guards."""
        self.state = LinkState(np.zeros(alphabets, np.int64), guard=guard, longest=longest)

    def prepare(self, inputs: bytes) -> bytes:
        """Return the symbols to send for some inputs, and count the call."""
        state = self.state
        self.state = replace(state, calls=state.calls + 1, guard_uses=state.guard_uses + 2 * self._guard)
        return self._guards.around(inputs)

    def finish(self, sent: bytes, result: bytes) -> bytes:
        """Return one output for each input between the guards. Missing outputs are zeros."""
        guard = self._guard
        count = len(sent) - 2 * guard
        offset = self._guards.locate(np.frombuffer(result, np.uint8), count) if result else 0
        self.state = self._meter.measure(self.state, sent[guard:][:count], result, offset)
        return result[guard + offset :][:count].ljust(count, b"\0")
