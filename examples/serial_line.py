"""Carry a file between two processes over a noisy byte stream, as one would over a serial line.

    python examples/serial_line.py FILE COPY

The "cable" here is a pair of pipes, and it flips one bit in twenty on the way out. The receiver echoes
every byte that it gets, on a way back that must be clean. To use real hardware, replace the two file
objects by a serial port's, and `Cable.write`'s noise by the real thing.
"""

import subprocess
import sys
from pathlib import Path
from typing import IO

import numpy as np

from shiftmatch import Channel, DataDecoder, DataEncoder

FLIP = 0.05
CHANNEL = Channel.parse(f"bsc:{FLIP}")  # one use is one bit on the line
SEED = 7
CHUNK = 4096  # bytes on their way at once: few enough for the buffers at both ends


class Cable:
    """The transmitter's end of the line."""

    def __init__(self, out: IO[bytes], back: IO[bytes]) -> None:
        self._out, self._back, self._noise = out, back, np.random.default_rng()

    def write(self, data: bytes) -> None:
        flips = np.packbits(self._noise.random(8 * len(data)) < FLIP)
        self._out.write((np.frombuffer(data, np.uint8) ^ flips).tobytes())
        self._out.flush()

    def exchange(self, data: bytes) -> bytes:
        """Send bytes, and return what they arrived as."""
        echoes = []
        for start in range(0, len(data), CHUNK):
            self.write(chunk := data[start : start + CHUNK])
            echoes.append(self._back.read(len(chunk)))
        return b"".join(echoes)


def transmit(data: bytes, cable: Cable) -> None:
    encoder, uses = DataEncoder(CHANNEL, data, SEED, sparse=True), 0
    while not encoder.done:
        bits = encoder.send()  # on a binary channel, always a multiple of eight
        echo = cable.exchange(np.packbits(bits).tobytes())
        encoder.feedback(np.unpackbits(np.frombuffer(echo, np.uint8)))
        uses += len(bits)
    share = 8 * len(data) / uses / CHANNEL.capacity
    print(f"{len(data):,} bytes in {uses:,} noisy bits: {share:.1%} of capacity")


def receive(size: int) -> bytes:
    """The ends agree on the channel, the seed and the size. Everything else comes through the noise."""
    decoder = DataDecoder(CHANNEL, size, SEED, sparse=True)
    with open(0, "rb", buffering=0) as line, open(1, "wb") as back:
        while not decoder.done and (heard := line.read(CHUNK)):
            back.write(heard)
            back.flush()
            decoder.receive(np.unpackbits(np.frombuffer(heard, np.uint8)))
    return decoder.data


def main(arguments: list[str]) -> int:
    match arguments:
        case ["--receive", size, copy]:
            Path(copy).write_bytes(receive(int(size)))
            return 0
        case [file, copy] if Path(file).is_file():
            data = Path(file).read_bytes()
            command = [sys.executable, __file__, "--receive", str(len(data)), copy]
            with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as receiver:
                assert receiver.stdin and receiver.stdout
                transmit(data, Cable(receiver.stdin, receiver.stdout))
            return receiver.returncode
    print(f"usage: {sys.argv[0]} FILE COPY, where FILE exists", file=sys.stderr)
    return 2


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
