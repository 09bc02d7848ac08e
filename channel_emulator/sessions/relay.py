"""The feedback loop: the transmitter's symbols go through the channel, and the outputs return in order."""

from collections import deque

from channel_emulator.channel.medium import Passage
from channel_emulator.sessions.batches import Batches
from channel_emulator.sessions.connection import EndConnection
from common.coding.interfaces import Plan
from common.link.frames import ProtocolError
from common.link.host import Host
from common.text import counted


class Relay:
    """The feedback loop of one transfer. A frame is fed back whole, even if it crosses in pieces."""

    def __init__(
        self,
        host: Host,
        plan: Plan,
        passage: Passage,
        delay: float,
        transmitter: EndConnection,
        batches: Batches,
    ) -> None:
        self._host = host
        self._flow = plan.flow
        self._alphabet = plan.packing.inputs
        self._passage = passage
        self._delay = delay
        self._transmitter = transmitter
        self._batches = batches
        self._longest = max(passage.longest // plan.packing.group, 1)
        self._waiting: deque[bytes] = deque()
        self._returning: deque[bytes] = deque()
        # The current frame: the outputs so far, the inputs in the passage, and the inputs after those.
        self._outputs = self._piece = self._rest = b""
        self.in_flight = 0
        """The number of frames that have been received and not yet fed back."""

    @property
    def passing(self) -> bool:
        """Whether symbols are in the passage."""
        return bool(self._piece)

    def take(self, inputs: bytes) -> None:
        """Accept a frame of the transmitter's symbols, or raise ProtocolError."""
        step, longest = self._flow.step, self._flow.longest
        if not 0 < len(inputs) <= longest or len(inputs) % step:
            room = counted(step, "lane") if step == longest else f"room of {longest}"
            raise ProtocolError(f"sent {len(inputs)} symbols for {room}")
        try:
            self._alphabet.check(inputs)
        except ValueError as error:
            raise ProtocolError(f"sent bad symbols: {error}") from None
        self.in_flight += 1
        self._waiting.append(inputs)
        self.pump()

    def collect(self, outputs: bytes) -> None:
        """Take the outputs of the piece that is in the passage."""
        self._batches.add(self._piece, outputs)
        self._outputs += outputs
        self._piece = b""

    def pump(self) -> None:
        """Transmit and feed back until the passage is busy, the mirrors lag, or no symbols are left."""
        while not self._piece:
            if not self._rest:
                if (self._outputs and not self._feed_back()) or not self._waiting:
                    return
                self._rest = self._waiting.popleft()
            self._piece, self._rest = self._rest[: self._longest], self._rest[self._longest :]
            if (outputs := self._passage.transmit(self._piece)) is not None:
                self.collect(outputs)

    def close(self) -> None:
        self._passage.close()
        self._returning.clear()

    def _feed_back(self) -> bool:
        """Send the frame's outputs back and return True, unless the mirrors have fallen too far behind."""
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
                self._transmitter.expect_answer()
