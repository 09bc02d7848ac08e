"""Carry a file between two machines over a serial line that flips bits and loses bytes.

    python examples/serial_line.py receive PORT SIZE COPY     at one end; SIZE is the file's, in bytes
    python examples/serial_line.py send PORT FILE             at the other
    python examples/serial_line.py FILE COPY                  both, over a made-up cable

SERIAL_BAUD and SERIAL_TIMEOUT, in seconds, may be set. The coders deal with the noise. This file adds what
they leave to a link, by the alternating bit protocol:

- The inputs go out in chunks, each behind one of two markers in turn. The receiver pads what it heard of a
  chunk to the right length, and answers with that.
- The way back must be exact, so an answer has a CRC. Without a good answer, the chunk is sent again. The
  receiver knows it by its marker, and only repeats the answer.
- `DataEncoder.done` only means that all was sent. The last answer says whether the file is stored.
"""

import base64
import contextlib
import json
import os
import select
import subprocess
import sys
import termios
import time
import tty
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from shiftmatch import Channel, CodingError, DataDecoder, DataEncoder

ALPHABETS, SEED = (2, 2), 7  # one use is one bit. The ends learn the line, and so mend its slips.
BAUD = int(os.environ.get("SERIAL_BAUD", "115200"))
TIMEOUT = float(os.environ.get("SERIAL_TIMEOUT", "30"))
CHUNK = 1024  # bytes
MARKERS = (b"\x0f" * 8, b"\xf0" * 8)
MARKER_ERRORS = 14  # of its 64 bits. Random bytes pass for a given marker once in 300,000 times.
GAP = 0.05 + 20 / BAUD  # seconds of silence that end a chunk
RETRY = 0.3 + 25 * CHUNK / BAUD  # seconds for a chunk and its answer
STORED = "stored"


class Port:
    def __init__(self, descriptor: int) -> None:
        self.descriptor, self.written = descriptor, 0

    @classmethod
    def open(cls, path: str) -> "Port":
        descriptor = os.open(path, os.O_RDWR | os.O_NOCTTY | os.O_NONBLOCK)
        if not os.isatty(descriptor) or not (speed := getattr(termios, f"B{BAUD}", None)):
            raise OSError(f"{path} is no serial port that can run at {BAUD} baud")
        tty.setraw(descriptor)
        settings = termios.tcgetattr(descriptor)
        settings[tty.ISPEED] = settings[tty.OSPEED] = speed
        settings[tty.CFLAG] |= termios.CLOCAL | termios.CREAD
        termios.tcsetattr(descriptor, termios.TCSANOW, settings)
        return cls(descriptor)

    def write(self, data: bytes) -> None:
        with contextlib.suppress(BlockingIOError):  # what finds no room is lost, like any other byte
            self.written += os.write(self.descriptor, data)

    def read(self, most: int, wait: float) -> bytes:
        """Wait so long for a first byte, and then read until there is a gap."""
        data = b""
        while len(data) < most and select.select([self.descriptor], [], [], GAP if data else wait)[0]:
            if not (more := os.read(self.descriptor, most - len(data))):
                raise ConnectionError("the line was hung up")
            data += more
        return data


# ---- The way back: an answer is one line of JSON, behind its CRC


def seal(**answer: object) -> bytes:
    body = json.dumps(answer).encode()
    return b"\n%08x%s\n" % (zlib.crc32(body), body)


def await_answer(port: Port, number: int) -> dict[str, Any] | None:
    line, deadline = b"", time.monotonic() + RETRY
    while (left := deadline - time.monotonic()) > 0:
        line += port.read(1, left)
        if line.endswith(b"\n"):
            crc, body, line = line[:8], line[8:-1], b""
            if crc == b"%08x" % zlib.crc32(body) and (answer := json.loads(body))["number"] == number:
                return answer
    return None


# ---- The two ends


def exchange(port: Port, number: int, chunk: bytes) -> dict[str, Any]:
    deadline = time.monotonic() + TIMEOUT
    while time.monotonic() < deadline:
        port.write(MARKERS[number % 2] + chunk)
        if answer := await_answer(port, number):
            return answer
    raise TimeoutError(f"no good answer has come for {TIMEOUT:g} s: the line is cut, or the receiver is gone")


def send(port: Port, data: bytes) -> float:
    """Return the bits of the file for each bit that went out."""
    encoder, number, verdict = DataEncoder(ALPHABETS, data, SEED, version=2), 0, None
    while not encoder.done:
        inputs, heard = encoder.send(), b""
        packed = np.packbits(inputs).tobytes()
        for start in range(0, len(packed), CHUNK):
            answer = exchange(port, number, packed[start : start + CHUNK])
            if answer["size"] != len(data):
                raise ConnectionError(f"the receiver expects {answer['size']} bytes, not {len(data)}")
            heard, verdict, number = heard + base64.b64decode(answer["heard"]), answer["verdict"], number + 1
        encoder.feedback(np.unpackbits(np.frombuffer(heard, np.uint8), count=len(inputs)))
    port.write(MARKERS[number % 2])  # the receiver need not stay
    if verdict != STORED:
        raise ConnectionError(f"the receiver has not stored the file: {verdict}")
    print(f"{len(data):,} bytes were stored, at {len(data) / port.written:.3f} bits for each bit on the line")
    return len(data) / port.written


def await_chunk(port: Port, number: int, length: int, last_answer: bytes, wait: float) -> bytes:
    def matches(marker: bytes, number: int) -> bool:
        wrong = int.from_bytes(marker) ^ int.from_bytes(MARKERS[number % 2])
        return wrong.bit_count() <= MARKER_ERRORS

    deadline = time.monotonic() + wait
    while (left := deadline - time.monotonic()) > 0:
        marker = port.read(len(MARKERS[0]), left)
        if matches(marker, number):
            return port.read(length, GAP).ljust(length, b"\0")
        port.read(CHUNK, GAP)
        if matches(marker, number - 1):
            port.write(last_answer)
    raise TimeoutError(f"nothing new has come for {wait:g} s: the line is cut, or the sender is gone")


def receive(port: Port, size: int, copy: Path) -> None:
    decoder, number, answer, verdict = DataDecoder(ALPHABETS, size, SEED, version=2), 0, b"", None
    while not verdict:
        count = min(decoder.expected, 8 * CHUNK)
        heard = await_chunk(port, number, -(-count // 8), answer, TIMEOUT)
        try:
            decoder.receive(np.unpackbits(np.frombuffer(heard, np.uint8), count=count))
            if decoder.done:
                copy.write_bytes(decoder.data)
                verdict = STORED
        except (CodingError, OSError) as error:
            verdict = str(error)
        answer = seal(number=number, size=size, heard=base64.b64encode(heard).decode(), verdict=verdict)
        port.write(answer)
        number += 1
    with contextlib.suppress(OSError):  # stay a little, in case the last answer is lost
        await_chunk(port, number, 0, answer, 5 * RETRY)
    if verdict != STORED:
        raise ConnectionError(verdict)


# ---- Trying it without hardware


class NoisyPort(Port):
    FLIP, DROP = 0.05, 0.0005
    noise = np.random.default_rng()

    def write(self, data: bytes) -> None:
        flips = np.packbits(self.noise.random(8 * len(data)) < self.FLIP)
        kept = self.noise.random(len(data)) >= self.DROP
        super().write((np.frombuffer(data, np.uint8) ^ flips)[kept].tobytes())
        self.written += int((~kept).sum())


def try_both(data: bytes, copy: str) -> None:
    near, far = os.openpty()
    tty.setraw(far)
    os.set_blocking(near, False)
    with subprocess.Popen([sys.executable, __file__, "receive", os.ttyname(far), str(len(data)), copy]):
        rate = send(NoisyPort(near), data)
    print(f"That is {rate / Channel.parse(f'bsc:{NoisyPort.FLIP}').capacity:.1%} of capacity.")


def main(arguments: list[str]) -> None:
    match arguments:
        case ["send", port, file]:
            send(Port.open(port), Path(file).read_bytes())
        case ["receive", port, size, copy] if size.isdecimal():
            receive(Port.open(port), int(size), Path(copy))
        case [file, copy]:
            try_both(Path(file).read_bytes(), copy)
        case _:
            print("usage:", __doc__.split("\n\n")[1], sep="\n", file=sys.stderr)
            sys.exit(2)


if __name__ == "__main__":
    try:
        main(sys.argv[1:])
    except (CodingError, OSError) as error:
        sys.exit(f"failed: {error}")
