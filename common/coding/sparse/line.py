"""The buffers between a course and the channel."""

import zlib
from collections.abc import Generator
from typing import TypeVar

import numpy as np

from common.coding.packing import Counts, Packing

T = TypeVar("T")
Steps = Generator[None, None, T]
"""A generator that suspends whenever it needs more outputs, and returns a T."""


class Line:
    """The inputs waiting to be sent, and the outputs waiting to be read by the course."""

    def __init__(self, packing: Packing) -> None:
        self._packing = packing
        self._inputs, self._outputs = bytearray(), bytearray()
        self._unsent = memoryview(b"")
        self.checksum = 0
        """The CRC-32 of all outputs received."""
        self.expected = 0
        """The bytes of outputs still due in the current round trip."""
        self.uses = 0
        self.transitions: Counts = np.zeros(packing.shape, np.int64)
        """Transition counts. Like `uses`, they cover only the outputs that the course has read."""

    def say(self, count: int, inputs: bytes) -> None:
        """Begin a round trip of `count` bytes. Only the transmitter needs their `inputs`, to send them."""
        self.expected += count
        self._unsent = memoryview(inputs)

    def next_inputs(self, most: int) -> bytes:
        inputs = bytes(self._unsent[:most])
        self._unsent = self._unsent[most:] or memoryview(b"")
        return inputs

    def feed(self, outputs: bytes, inputs: bytes | None) -> None:
        """Buffer outputs, and their inputs if known. Only the emulator knows them."""
        self._packing.outputs.check(outputs)
        self.checksum = zlib.crc32(outputs, self.checksum)
        self.expected -= len(outputs)
        self._outputs += outputs
        self._inputs += inputs or b""

    def hang_up(self) -> None:
        """Discard the buffers once the course has ended, so that a faulty peer cannot fill the memory."""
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
