"""Serial lines made of ptys."""

import contextlib
import math
import os
import select
import threading
import time
import tty
from dataclasses import dataclass
from pathlib import Path

import numpy as np

EXAMPLES = Path(__file__).parents[2] / "examples"


class Wire:
    """One direction of a line, which flips bits and drops bytes. After `lasts` bytes, it is cut."""

    def __init__(self, flip=0.0, drop=0.0, lasts=float("inf"), seed=1):
        self.flip, self.drop, self.lasts, self.noise = flip, drop, lasts, np.random.default_rng(seed)
        self.carried = self.dropped = 0

    def __call__(self, data):
        # Each byte has nine lots, so its fate does not depend on how the bytes are read.
        lots = self.noise.random((len(data), 9))
        kept = (lots[:, 8] >= self.drop) & (self.carried + np.arange(len(data)) < self.lasts)
        self.carried, self.dropped = self.carried + len(data), self.dropped + int((~kept).sum())
        return (np.frombuffer(data, np.uint8) ^ np.packbits(lots[:, :8] < self.flip))[kept].tobytes()


@dataclass
class Timing:
    """When a line delivers bytes, and to whom. Times are in seconds."""

    latency: float = 0
    key_up: float = 0  # the delay before a transmitter that was idle starts to send
    baud: float = math.inf
    packet: int = 4096  # bytes that are delivered together
    half_duplex: bool = False  # what an end writes while the other is sending is lost
    echo: bool = False  # each end also receives its own bytes


@contextlib.contextmanager
def ports(*wires, timing=None):
    """Give one port for each wire, which leads from it to the next. So a single port is looped back."""
    timing = timing or Timing()
    pairs = [os.openpty() for _ in wires]
    masters = [master for master, _ in pairs]
    over = threading.Event()
    busy_until = [0.0] * len(wires)
    in_flight = []  # (time of arrival, master, bytes)
    arrived = dict.fromkeys(masters, b"")

    def transmit(end, now):
        other = (end + 1) % len(wires)
        data = wires[end](os.read(masters[end], 4096))
        if timing.half_duplex and now < busy_until[other]:
            return
        if now > busy_until[end]:
            busy_until[end] = now + timing.key_up
        for start in range(0, len(data), timing.packet):
            packet = data[start : start + timing.packet]
            busy_until[end] += 10 * len(packet) / timing.baud
            for sink in [other, end] if timing.echo else [other]:
                in_flight.append((busy_until[end] + timing.latency, masters[sink], packet))

    def carry():
        while not over.is_set():
            waiting = [master for master in masters if arrived[master]]
            readable, writable, _ = select.select(masters, waiting, [], 0.005 if in_flight else 0.05)
            now = time.monotonic()
            for master in readable:
                transmit(masters.index(master), now)
            for master in writable:
                arrived[master] = arrived[master][os.write(master, arrived[master]) :]
            in_flight.sort(key=lambda packet: packet[0])
            while in_flight and in_flight[0][0] <= now:
                _, master, packet = in_flight.pop(0)
                arrived[master] += packet

    for master, port in pairs:
        os.set_blocking(master, False)
        tty.setraw(port)
    thread = threading.Thread(target=carry)
    thread.start()
    try:
        yield [os.ttyname(port) for _, port in pairs]
    finally:
        over.set()
        thread.join()
        for descriptor in (descriptor for pair in pairs for descriptor in pair):
            os.close(descriptor)
