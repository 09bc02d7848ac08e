"""The channel, as a course sees it: symbols wait here to be sent, and outputs to be listened to."""

import zlib
from collections.abc import Generator
from typing import TypeVar

import numpy as np

from common.coding.packing import Counts, Packing

T = TypeVar("T")
Steps = Generator[None, None, T]
"""This work pauses whenever it needs more outputs than have come, and ends with a T."""


class Line:
    def __init__(self, packing: Packing) -> None:
        self._packing = packing
        self._inputs, self._outputs = bytearray(), bytearray()
        self._unsent = memoryview(b"")
        self.checksum = 0
        """This is the CRC-32 of all outputs that have come."""
        self.expected = 0
        """The round trip under way still lacks this many bytes of outputs."""
        self.uses = 0
        self.transitions: Counts = np.zeros(packing.shape, np.int64)
        """Like `uses`, this counts what has been listened to."""

    def say(self, count: int, inputs: bytes) -> None:
        """Begin a round trip of `count` bytes. Only the transmitter needs their `inputs`, to send them."""
        self.expected += count
        self._unsent = memoryview(inputs)

    def next_inputs(self, most: int) -> bytes:
        inputs, self._unsent = bytes(self._unsent[:most]), self._unsent[most:] or memoryview(b"")
        return inputs

    def feed(self, outputs: bytes, inputs: bytes | None) -> None:
        """Only the emulator has the inputs."""
        self._packing.outputs.check(outputs)
        self.checksum = zlib.crc32(outputs, self.checksum)
        self.expected -= len(outputs)
        self._outputs += outputs
        self._inputs += inputs or b""

    def hang_up(self) -> None:
        """Nobody will listen any more, so keep nothing of what a faulty peer may go on sending."""
        self.expected = 0
        self._inputs.clear()
        self._outputs.clear()

    def listen(self, least: int, most: int) -> Steps[tuple[bytes, bytes]]:
        """Wait for the next bytes of inputs, if they were given, and of outputs."""
        while len(self._outputs) < least:
            yield
        count = min(len(self._outputs), most)
        inputs, outputs = bytes(self._inputs[:count]), bytes(self._outputs[:count])
        del self._inputs[:count], self._outputs[:count]
        self.uses += count * self._packing.group
        if inputs:
            self.transitions = self.transitions + self._packing.count(inputs, outputs)
        return inputs, outputs
