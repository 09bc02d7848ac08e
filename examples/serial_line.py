"""File transfer between two machines, over a serial line that flips bits and loses bytes.

    python examples/serial_line.py receive PORT SIZE COPY     at one end; SIZE is the file's, in bytes
    python examples/serial_line.py send PORT FILE             at the other
    python examples/serial_line.py FILE COPY                  both ends, over a simulated cable

It needs pyserial. SERIAL_BAUD sets the speed, and SERIAL_TIMEOUT the seconds without progress before it gives
up. The coders correct the noise. This file adds the rest of a link layer, as a stop-and-wait protocol:

- The inputs are sent in chunks, each after one of two alternating markers. The receiver answers with the
  bytes that it got, which are the coders' feedback.
- Feedback must be exact, so an answer has a CRC. If no valid answer comes, the sender sends a short poll.
  The receiver then pads an incomplete chunk, or repeats its last answer. A chunk is sent again only if that
  answer shows that it never arrived, so a timeout that is too short costs 8 bytes.
- The timeout follows the measured round-trip times.
- Each end waits for silence before it transmits, and ignores its own echo, so the line may be half-duplex.
- `DataEncoder.done` only means that everything was sent. The last answer says whether the file was stored.
"""

import base64
import contextlib
import json
import os
import sys
import threading
import time
import zlib
from collections import deque
from pathlib import Path
from typing import Any

import numpy as np

from shiftmatch import Channel, CodingError, DataDecoder, DataEncoder

try:
    import serial
except ImportError:
    sys.exit("this example needs pyserial: pip install pyserial")

ALPHABETS = (2, 2)  # A use is one bit. The coders learn the line, which lets them correct for lost bytes.
SEED = 7
BAUD = int(os.environ.get("SERIAL_BAUD", "115200"))
TIMEOUT = float(os.environ.get("SERIAL_TIMEOUT", "30"))
CHUNK = 1024  # bytes
BYTE_TIME = 10 / BAUD  # seconds, with the start and stop bits
SILENCE = 0.02 + 16 * BYTE_TIME  # seconds after which the line counts as free
PATIENCE = TIMEOUT + 3 * CHUNK * BYTE_TIME  # allows for a chunk and its answer on a slow line

# The markers' bytes all have the top bit set, so the echo of an answer, which is ASCII, does not match them.
STARTS = (bytes.fromhex("9ae3b1c7f58d86de"), bytes.fromhex("e594cbb88af2d9a3"))
POLL = bytes.fromhex("b7ad86fac1d9bc95")
MARKER = len(POLL)
MARKER_ERRORS = 12  # of its 64 bits. Random bytes match a given marker once in 4 million times.
STORED = "stored"

Answer = dict[str, Any]


def open_port(path: str) -> serial.Serial:
    """Open a port as 8N1. Flow control is turned off, since noise can look like XOFF."""
    return serial.Serial(
        path, BAUD, timeout=SILENCE, write_timeout=PATIENCE, xonxoff=False, rtscts=False, exclusive=True
    )


def read(port: serial.Serial, wait: float) -> bytes:
    """Wait up to `wait` seconds for a first byte, and then read until the line is silent."""
    data = b""
    deadline = time.monotonic() + wait
    while len(data) < 16 * CHUNK:
        more = port.read(port.in_waiting or 1)
        data += more
        if not more and (data or time.monotonic() >= deadline):
            break
    return data


# ---- The feedback link: an answer is one line of JSON, after its CRC


def seal(answer: Answer) -> bytes:
    """Return an answer as it goes on the line."""
    body = json.dumps(answer).encode()
    return b"\n%08x%s\n" % (zlib.crc32(body), body)


def unseal(line: bytes) -> Answer | None:
    """Return the answer on a line, unless it is damaged or is an echo."""
    crc, body = line[:8], line[8:]
    return json.loads(body) if body and crc == b"%08x" % zlib.crc32(body) else None


# ---- The sender


class Sender:
    """The sending end of the protocol."""

    def __init__(self, port: serial.Serial) -> None:
        self.port = port
        self.chunks = 0  # how many the receiver has confirmed
        self.written = 0  # bytes, including markers, polls and repeats
        self.delays: deque[float] = deque(maxlen=8)  # recent round-trip times, less the time for the bytes

    def write(self, data: bytes) -> None:
        """Write all of the data. pyserial continues after a short write."""
        self.port.write(data)
        self.written += len(data)

    @property
    def timeout(self) -> float:
        """Seconds of silence after which an answer is overdue."""
        return 2 * max(self.delays, default=0.5) + 0.1 + 64 * BYTE_TIME  # USB adapters deliver 64 at a time

    def exchange(self, chunk: bytes) -> Answer:
        """Send a chunk, and return the receiver's answer to it."""
        deadline = time.monotonic() + PATIENCE
        timeout = self.timeout
        ends: list[float] = []  # when the chunk, and each poll after it, should have left the port
        while (left := deadline - time.monotonic()) > 0:
            message = POLL if ends else STARTS[self.chunks % 2] + chunk
            ends.append(time.monotonic() + len(message) * BYTE_TIME)
            self.write(message)
            # Only a poll is answered with the old count. If none was sent, such an answer is a late repeat.
            counts = {self.chunks + 1, self.chunks} if message == POLL else {self.chunks + 1}
            answer = self.await_answer(counts, min(len(message) * BYTE_TIME + timeout, left), deadline)
            if answer is None:
                timeout = max(min(2 * timeout, TIMEOUT / 4), self.timeout)
            elif not answer:
                continue  # It was damaged, which is no reason to wait longer.
            elif answer["chunks"] == self.chunks:
                ends.clear()  # The chunk never arrived.
            else:
                answered, *unanswered = ends[min(answer["polls"], len(ends) - 1) :]
                # If the count of polls is short, one may have been lost, and the time is only an upper bound.
                if not (answer["polls"] and unanswered and self.delays):
                    self.delays.append(max(time.monotonic() - answered - len(seal(answer)) * BYTE_TIME, 0))
                while unanswered and read(self.port, self.timeout) and time.monotonic() < deadline:
                    pass  # More answers may follow, and the next chunk must not collide with them.
                self.chunks += 1
                return answer
        raise TimeoutError(f"no valid answer for {TIMEOUT:g} s: the line is cut, or the receiver has stopped")

    def await_answer(self, counts: set[int], wait: float, deadline: float) -> Answer | None:
        """Return an answer with one of these counts of chunks.

        After `wait` seconds of silence, return an empty answer if a damaged one came, and otherwise None.
        """
        data = b""
        while time.monotonic() < deadline and (more := read(self.port, wait)):
            data += more
            for answer in map(unseal, reversed(data.split(b"\n")[:-1])):
                if answer and answer["chunks"] in counts:
                    return answer
        return {} if b'"outputs"' in data else None


def send(port: serial.Serial, data: bytes) -> float:
    """Send the data, and return the rate: bits of the file per bit written to the line."""
    encoder = DataEncoder(ALPHABETS, data, SEED, version=2)
    sender = Sender(port)
    verdict = None
    while not encoder.done:
        inputs = encoder.send()
        packed = np.packbits(inputs).tobytes()
        outputs = b""
        for start in range(0, len(packed), CHUNK):
            answer = sender.exchange(packed[start : start + CHUNK])
            if answer["size"] != len(data):
                raise ConnectionError(f"the receiver expects {answer['size']} bytes, not {len(data)}")
            outputs += base64.b64decode(answer["outputs"])
            verdict = answer["verdict"]
        encoder.feedback(np.unpackbits(np.frombuffer(outputs, np.uint8), count=len(inputs)))
    sender.write(STARTS[sender.chunks % 2])  # An empty chunk lets the receiver exit.
    port.flush()
    if verdict != STORED:
        raise ConnectionError(f"the receiver has not stored the file: {verdict}")
    rate = len(data) / sender.written
    print(f"{len(data):,} bytes were stored, at {rate:.3f} bits for each bit on the line")
    return rate


# ---- The receiver


def matches(data: bytes, marker: bytes) -> bool:
    """Return whether the data is this marker, apart from a few flipped bits."""
    errors = (int.from_bytes(data) ^ int.from_bytes(marker)).bit_count()
    return len(data) == MARKER and errors <= MARKER_ERRORS


def await_chunk(port: serial.Serial, length: int, last: Answer) -> tuple[bytes, int]:
    """Return the next chunk, and how many polls it took to end it. Answer earlier polls with `last`."""
    marker = STARTS[last["chunks"] % 2]
    data = b""
    deadline = time.monotonic() + PATIENCE
    while (left := deadline - time.monotonic()) > 0:
        data += read(port, left)
        polls = 0
        while matches(data[-MARKER:], POLL):
            data = data[:-MARKER]
            polls += 1
        start = next((i + MARKER for i in range(len(data)) if matches(data[i : i + MARKER], marker)), None)
        if start is None:
            data = data[-MARKER:]  # This may be the first part of a marker.
            if polls:
                last["polls"] += polls
                port.write(seal(last))
        elif len(data) >= start + length:
            return data[start : start + length], 0
        elif polls:
            return data[start:].ljust(length, b"\0"), polls
    raise TimeoutError(f"no new chunk for {TIMEOUT:g} s: the line is cut, or the sender has stopped")


def receive(port: serial.Serial, size: int, copy: Path) -> None:
    """Receive a file of `size` bytes, and store it as `copy`."""
    decoder = DataDecoder(ALPHABETS, size, SEED, version=2)
    answer: Answer = {"chunks": 0, "polls": 0, "size": size, "verdict": None}
    while not answer["verdict"]:
        count = min(decoder.expected, 8 * CHUNK)
        outputs, polls = await_chunk(port, -(-count // 8), answer)
        try:
            decoder.receive(np.unpackbits(np.frombuffer(outputs, np.uint8), count=count))
            if decoder.done:
                copy.write_bytes(decoder.data)
                answer["verdict"] = STORED
        except (CodingError, OSError) as error:
            answer["verdict"] = str(error)
        answer.update(chunks=answer["chunks"] + 1, polls=polls, outputs=base64.b64encode(outputs).decode())
        port.write(seal(answer))
    with contextlib.suppress(OSError):  # Keep answering polls, in case the last answer was lost.
        await_chunk(port, 0, answer)
    if answer["verdict"] != STORED:
        raise ConnectionError(answer["verdict"])


# ---- A simulated cable, for trying it without hardware

FLIP = 0.05  # the probability that a bit is flipped on its way to the receiver
DROP = 0.0005  # the probability that a byte is lost


def carry(source: int, sink: int, flip: float, drop: float) -> None:
    """Copy bytes from one pseudo-terminal to another for ever, with noise."""
    noise = np.random.default_rng()
    with contextlib.suppress(OSError), open(sink, "wb", closefd=False) as output:
        while data := os.read(source, CHUNK):
            flipped = np.frombuffer(data, np.uint8) ^ np.packbits(noise.random(8 * len(data)) < flip)
            output.write(flipped[noise.random(len(data)) >= drop].tobytes())
            output.flush()


def try_both(data: bytes, copy: Path) -> None:
    """Run both ends in this process, and compare the rate with the cable's capacity."""
    masters, slaves = zip(os.openpty(), os.openpty(), strict=True)
    near, far = (open_port(os.ttyname(slave)) for slave in slaves)

    def receive_quietly() -> None:
        with contextlib.suppress(OSError):  # The sender reports the same failure.
            receive(far, len(data), copy)

    threading.Thread(target=carry, args=[masters[0], masters[1], FLIP, DROP], daemon=True).start()
    threading.Thread(target=carry, args=[masters[1], masters[0], 0, 0], daemon=True).start()
    threading.Thread(target=receive_quietly, daemon=True).start()
    rate = send(near, data)
    print(f"That is {rate / Channel.parse(f'bsc:{FLIP}').capacity:.1%} of capacity.")


def main(arguments: list[str]) -> None:
    """Run the end, or both ends, that the command line asks for."""
    match arguments:
        case ["send", port, file]:
            send(open_port(port), Path(file).read_bytes())
        case ["receive", port, size, copy] if size.isdecimal():
            receive(open_port(port), int(size), Path(copy))
        case [file, copy]:
            try_both(Path(file).read_bytes(), Path(copy))
        case _:
            print("usage:", __doc__.split("\n\n")[1], sep="\n", file=sys.stderr)
            sys.exit(2)


if __name__ == "__main__":
    try:
        main(sys.argv[1:])
    except (CodingError, OSError) as error:
        sys.exit(f"failed: {error}")
