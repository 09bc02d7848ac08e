"""Serial lines made of ptys, and a look at processes."""

import contextlib
import os
import select
import threading
import tty
from pathlib import Path

import numpy as np

EXAMPLES = Path(__file__).parents[2] / "examples"


def alive(pid):
    """A zombie is not: it holds nothing, and only waits for its parent."""
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2][0] != "Z"
    except (FileNotFoundError, ProcessLookupError):
        return False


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


@contextlib.contextmanager
def ports(*wires):
    """Give one port for each wire, which leads from it to the next. So a single port is looped back."""
    pairs = [os.openpty() for _ in wires]
    over = threading.Event()

    def carry(source, wire, sink):
        waiting = b""
        while not over.is_set():
            readable, writable, _ = select.select([source], [sink] * bool(waiting), [], 0.05)
            if readable:
                waiting += wire(os.read(source, 4096))
            if writable:
                waiting = waiting[os.write(sink, waiting) :]

    for master, port in pairs:
        os.set_blocking(master, False)
        tty.setraw(port)
    threads = [
        threading.Thread(target=carry, args=[pairs[i][0], wire, pairs[(i + 1) % len(pairs)][0]])
        for i, wire in enumerate(wires)
    ]
    for thread in threads:
        thread.start()
    try:
        yield [os.ttyname(port) for _, port in pairs]
    finally:
        over.set()
        for thread in threads:
            thread.join()
        for descriptor in (descriptor for pair in pairs for descriptor in pair):
            os.close(descriptor)
