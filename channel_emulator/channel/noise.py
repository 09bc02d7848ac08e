"""The emulator makes this noise up, from a matrix that stays the same."""

from collections.abc import Callable
from functools import partial

from channel_emulator.channel.medium import ChannelState, Listener, Medium, Passage
from common.channel import Channel
from common.coding.interfaces import Alphabets, Plan
from common.link.host import Host, Worker

_QUICK_USES = 2**16  # more are corrupted on a worker thread, so that a burst holds up no other link


class SteadyNoise(Medium):
    channel: Channel

    def __init__(self, spec: str, channel: Channel) -> None:
        self.spec, self.channel, self.alphabets = spec, channel, Alphabets(*channel.matrix.shape)

    def open(self, host: Host, plan: Plan, seed: int, number: int, listener: Listener) -> Passage:
        state = ChannelState.steady(self.channel)
        return Simulation(host, plan, listener, plan.noise(self.channel, seed, number), lambda: state)


class Simulation(Passage):
    """The outputs of this passage are worked out by a function, `corrupt`."""

    def __init__(
        self,
        host: Host,
        plan: Plan,
        listener: Listener,
        corrupt: Callable[[bytes], bytes],
        state: Callable[[], ChannelState],
    ) -> None:
        self._corrupt, self._state, self._listener = corrupt, state, listener
        self._worker, self._quick = Worker(host, listener.broke), _QUICK_USES // plan.packing.group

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
