"""Carries a transmitter's symbols over the channel, and their outputs back to it, in order."""

from collections import deque
from collections.abc import Callable
from functools import partial
from typing import Protocol

from common.coding.seam import Plan
from common.link.frames import ProtocolError
from common.link.host import Host, Worker
from common.text import counted

_QUICK_USES = 2**16  # more are corrupted on a worker thread, so that a burst holds up no other link


class Client(Protocol):
    def has_room(self) -> bool:
        """Whether the mirrors have kept up. Until they have, feedback is held back."""

    def expect(self, count: int) -> None:
        """So many bytes are about to be corrupted."""

    def carried(self, inputs: bytes, outputs: bytes) -> None: ...

    def feed_back(self, outputs: bytes) -> None: ...


class Carrier:
    def __init__(
        self,
        host: Host,
        worker: Worker,
        plan: Plan,
        corrupt: Callable[[bytes], bytes],
        delay: float,
        client: Client,
    ) -> None:
        self._host, self._worker, self._plan = host, worker, plan
        self._corrupt, self._delay, self._client = corrupt, delay, client
        self._waiting: deque[bytes] = deque()
        self._held: bytes | None = None
        self._returning: deque[bytes] = deque()
        self.in_flight = 0
        """Frames that have come, and have not been fed back."""

    def take(self, inputs: bytes) -> None:
        plan = self._plan
        if not 0 < len(inputs) <= plan.longest or len(inputs) % plan.step:
            room = f"{counted(plan.step, 'lane')}" if plan.step == plan.longest else f"room of {plan.longest}"
            raise ProtocolError(f"sent {len(inputs)} symbols for {room}")
        try:
            plan.packing.inputs.check(inputs)
        except ValueError as error:
            raise ProtocolError(f"sent bad symbols: {error}") from None
        self.in_flight += 1
        self._waiting.append(inputs)
        self.go_on()

    def go_on(self) -> None:
        """Corrupt and feed back all that there is room for."""
        while not self._worker:
            if self._held is not None:
                if not self._client.has_room():
                    return
                self._returning.append(self._held)
                self._held = None
                if self._delay:
                    self._host.later(self._delay, self._arrive)
                else:
                    self._arrive()
            if not self._waiting:
                return
            inputs = self._waiting.popleft()
            self._client.expect(len(inputs))
            if len(inputs) * self._plan.packing.group <= _QUICK_USES:
                self._hold(inputs, self._corrupt(inputs))
            else:
                self._worker.submit(partial(self._corrupt, inputs), partial(self._corrupted, inputs))

    def _hold(self, inputs: bytes, outputs: bytes) -> None:
        self._held = outputs
        self._client.carried(inputs, outputs)

    def _corrupted(self, inputs: bytes, outputs: bytes) -> None:
        self._hold(inputs, outputs)
        self.go_on()

    def _arrive(self) -> None:
        self.in_flight -= 1
        self._client.feed_back(self._returning.popleft())
