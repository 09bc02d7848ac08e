"""A relay passes a transmitter's symbols through the channel, and their outputs back to it, in order."""

from collections import deque

from channel_emulator.channel.medium import Passage
from channel_emulator.sessions.batches import Batches
from channel_emulator.sessions.connection import EndConnection
from common.coding.interfaces import Plan
from common.link.frames import ProtocolError
from common.link.host import Host
from common.text import counted


class Relay:
    """Each frame is fed back whole, though it may go through the `passage` in pieces."""

    def __init__(
        self,
        host: Host,
        plan: Plan,
        passage: Passage,
        delay: float,
        transmitter: EndConnection,
        batches: Batches,
    ) -> None:
        self._host, self._flow, self._inputs = host, plan.flow, plan.packing.inputs
        self._passage, self._delay, self._transmitter, self._batches = passage, delay, transmitter, batches
        self._longest = max(passage.longest // plan.packing.group, 1)
        self._waiting: deque[bytes] = deque()
        self._returning: deque[bytes] = deque()
        # The frame under way: the outputs so far, the inputs in the passage, and the inputs after those.
        self._outputs = self._piece = self._rest = b""
        self.in_flight = 0
        """This many frames have come, and have not been fed back."""

    @property
    def passing(self) -> bool:
        """This is true while symbols are in the passage."""
        return bool(self._piece)

    def take(self, inputs: bytes) -> None:
        step, longest = self._flow.step, self._flow.longest
        if not 0 < len(inputs) <= longest or len(inputs) % step:
            room = counted(step, "lane") if step == longest else f"room of {longest}"
            raise ProtocolError(f"sent {len(inputs)} symbols for {room}")
        try:
            self._inputs.check(inputs)
        except ValueError as error:
            raise ProtocolError(f"sent bad symbols: {error}") from None
        self.in_flight += 1
        self._waiting.append(inputs)
        self.go_on()

    def go_on(self, outputs: bytes | None = None) -> None:
        """Pass and feed back all that there is room for. `outputs` are those of the piece in the passage."""
        while outputs is not None or not self._piece:
            if outputs is not None:
                self._batches.add(self._piece, outputs)
                self._outputs, self._piece = self._outputs + outputs, b""
            if not self._rest:
                if (self._outputs and not self._feed_back()) or not self._waiting:
                    return
                self._rest = self._waiting.popleft()
            self._piece, self._rest = self._rest[: self._longest], self._rest[self._longest :]
            outputs = self._passage.transmit(self._piece)

    def close(self) -> None:
        self._passage.close()
        self._returning.clear()

    def _feed_back(self) -> bool:
        """Send the frame's outputs on their way, unless the mirrors have fallen too far behind."""
        if not self._batches.has_room():
            return False
        self._returning.append(self._outputs)
        self._outputs = b""
        if self._delay:
            self._host.later(self._delay, self._arrive)
        else:
            self._arrive()
        return True

    def _arrive(self) -> None:
        if self._returning:
            self.in_flight -= 1
            self._transmitter.send_outputs(self._returning.popleft(), alone=self._flow.window == 1)
            if not self.in_flight:
                self._transmitter.awaited_since = self._host.now()
