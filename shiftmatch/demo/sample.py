"""The demo's own text, and what a line of text looks like after an uncoded trip."""

import codecs
import math
import random
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from common.channel import Channel

_WIDTH = 68

_PREFACE = """\
Feedback cannot raise capacity, but it makes capacity easy to reach.

What follows is a table of the binary symmetric channel, which flips each bit
with probability p. Its capacity is 1 - H(p) bits per use, and no code can carry
a byte in fewer uses than the last figure of each line.

"""


def sample_text() -> str:
    """Return the demo's own text, of about 16 KiB."""
    lines = []
    for p in (step / 500 for step in range(1, 250)):
        capacity = 1 + p * math.log2(p) + (1 - p) * math.log2(1 - p)
        lines.append(f"p = {p:.3f}   capacity {capacity:.9f} bits  {8 / capacity:10.2f} uses per byte\n")
    return _PREFACE + "".join(lines)


def first_line(path: Path) -> str | None:
    """Return the first line of any substance, if the file is text."""
    with path.open("rb") as file:
        head = file.read(4096)
    try:
        text = codecs.getincrementaldecoder("utf-8-sig")().decode(head)
    except UnicodeDecodeError:
        return None
    lines = [line.expandtabs(4).strip()[:_WIDTH] for line in text.splitlines()]
    if not all(line.isprintable() for line in lines):
        return None
    return max(lines, key=lambda line: min(len(line), _WIDTH // 2), default="") or None


class Uncoded(NamedTuple):
    """This is a line of text after a trip through the channel with no code."""

    text: str
    bits_per_use: int
    wrong_bytes: int


def uncoded(line: str, channel: Channel, seed: int) -> Uncoded:
    """Send the line as plain symbols, and read each output as its likeliest input, guessing where they tie.

    A use carries the capacity, rounded up to whole bits, so that this is no slower than the code that it is
    compared with. A character that cannot be printed shows as ?.

    >>> uncoded("Hello", Channel.parse("bsc:0"), seed=1)
    Uncoded(text='Hello', bits_per_use=1, wrong_bytes=0)
    """
    width = min(max(math.ceil(channel.capacity - 1e-6), 1), len(channel.matrix).bit_length() - 1)
    rows = channel.matrix[_clearest_inputs(channel.matrix, 2**width)]
    data, noise = line.encode(), random.Random(seed)
    bits = "".join(f"{byte:08b}" for byte in data) + "0" * (-8 * len(data) % width)
    heard = ""
    for at in range(0, len(bits), width):
        [y] = noise.choices(range(rows.shape[1]), rows[int(bits[at : at + width], 2)].tolist())
        heard += f"{rows[:, y].argmax():0{width}b}"
    received = bytes(int(heard[at : at + 8], 2) for at in range(0, 8 * len(data), 8))
    text = received.decode(errors="replace")
    shown = "".join(c if c.isprintable() and c != "\N{REPLACEMENT CHARACTER}" else "?" for c in text)
    return Uncoded(shown, width, sum(sent != got for sent, got in zip(data, received, strict=True)))


def _clearest_inputs(matrix: NDArray[np.float64], count: int) -> list[int]:
    """Choose inputs one by one, each time the one that adds most to the chance of guessing right."""
    chosen: list[int] = []
    likeliest = np.zeros(matrix.shape[1])
    for _ in range(count):
        right = np.maximum(matrix, likeliest).sum(axis=1).round(9)
        right[chosen] = -1
        chosen.append(int(right.argmax()))
        likeliest = np.maximum(likeliest, matrix[chosen[-1]])
    return sorted(chosen)
