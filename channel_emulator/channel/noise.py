"""Simulated noise from a fixed matrix."""

from collections.abc import Callable
from functools import partial

from channel_emulator.channel.medium import ChannelState, Listener, Medium, Passage
from common.channel import Channel
from common.coding.interfaces import Alphabets, Plan
from common.link.host import Host, Worker

_QUICK_USES = 2**16  # more are corrupted on a worker thread, so that a burst delays no other transfer


class SteadyNoise(Medium):
    """A memoryless channel whose matrix never changes."""

    channel: Channel

    def __init__(self, spec: str, channel: Channel) -> None:
        self.spec = spec
        self.channel = channel
        self.alphabets = Alphabets(*channel.matrix.shape)

    def open(self, host: Host, plan: Plan, seed: int, number: int, listener: Listener) -> Passage:
        """Open a passage whose noise is stream `number` of the `seed`."""
        state = ChannelState.steady(self.channel)
        return Simulation(host, plan, listener, plan.noise(self.channel, seed, number), lambda: state)


class Simulation(Passage):
    """A passage whose outputs are computed by the function `corrupt`."""

    def __init__(
        self,
        host: Host,
        plan: Plan,
        listener: Listener,
        corrupt: Callable[[bytes], bytes],
        state: Callable[[], ChannelState],
    ) -> None:
        self._corrupt = corrupt
        self._state = state
        self._listener = listener
        self._worker = Worker(host, listener.broke)
        self._quick = _QUICK_USES // plan.packing.group

    def transmit(self, inputs: bytes) -> bytes | None:
        if len(inputs) <= self._quick:
            return self._corrupt(inputs)
        self._worker.submit(partial(self._corrupt, inputs), self._listener.passed)
        return None

    @property
    def state(self) -> ChannelState:
        return self._state()

    def close(self) -> None:
        self._worker.stop()
