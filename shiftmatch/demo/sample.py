"""The demo's built-in text, and a line of text as it would arrive with no code."""

import codecs
import math
import random
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from common.channel import Channel
from common.text import printable

_WIDTH = 68

_PREFACE = """\
Feedback cannot raise capacity, but it makes capacity easy to reach.

What follows is a table of the binary symmetric channel, which flips each bit
with probability p. Its capacity is 1 - H(p) bits per use, and no code can carry
a byte in fewer uses than the last figure of each line.

"""


def sample_text() -> str:
    """Return the demo's built-in text, of about 16 KiB."""
    lines = []
    for p in (step / 500 for step in range(1, 250)):
        capacity = 1 + p * math.log2(p) + (1 - p) * math.log2(1 - p)
        lines.append(f"p = {p:.3f}   capacity {capacity:.9f} bits  {8 / capacity:10.2f} uses per byte\n")
    return _PREFACE + "".join(lines)


def first_line(path: Path) -> str | None:
    """Return the first line that is not very short, or None if the file is not text."""
    with path.open("rb") as file:
        head = file.read(4096)
    try:
        text = codecs.getincrementaldecoder("utf-8-sig")().decode(head)
    except UnicodeDecodeError:
        return None
    lines = [line.expandtabs(4).strip()[:_WIDTH] for line in text.splitlines()]
    if not all(printable(line) == line for line in lines):
        return None
    return max(lines, key=lambda line: min(len(line), _WIDTH // 2), default="") or None


class Uncoded(NamedTuple):
    """A line of text after it has crossed the channel with no code."""

    text: str
    bits_per_use: int
    wrong_bytes: int


def uncoded(line: str, channel: Channel, seed: int) -> Uncoded:
    """Send the line as plain symbols, and decode each output as its likeliest input.

    A use carries the capacity, rounded up to whole bits, so that this is no slower than the code that it is
    compared with. A character that cannot be printed shows as ?.

    >>> uncoded("Hello", Channel.parse("bsc:0"), seed=1)
    Uncoded(text='Hello', bits_per_use=1, wrong_bytes=0)
    """
    width = min(max(math.ceil(channel.capacity - 1e-6), 1), len(channel.matrix).bit_length() - 1)
    rows = channel.matrix[_clearest_inputs(channel.matrix, 2**width)]
    data = line.encode()
    noise = random.Random(seed)
    bits = "".join(f"{byte:08b}" for byte in data) + "0" * (-8 * len(data) % width)
    decoded = ""
    for at in range(0, len(bits), width):
        [y] = noise.choices(range(rows.shape[1]), rows[int(bits[at : at + width], 2)].tolist())
        decoded += f"{rows[:, y].argmax():0{width}b}"
    received = bytes(int(decoded[at : at + 8], 2) for at in range(0, 8 * len(data), 8))
    text = received.decode(errors="replace")
    shown = printable(text, escape=lambda _: "?").replace("\N{REPLACEMENT CHARACTER}", "?")
    return Uncoded(shown, width, sum(sent != got for sent, got in zip(data, received, strict=True)))


def _clearest_inputs(matrix: NDArray[np.float64], count: int) -> list[int]:
    """Choose inputs greedily, each adding most to the probability of decoding correctly."""
    chosen: list[int] = []
    likeliest = np.zeros(matrix.shape[1])
    for _ in range(count):
        right = np.maximum(matrix, likeliest).sum(axis=1).round(9)
        right[chosen] = -1
        chosen.append(int(right.argmax()))
        likeliest = np.maximum(likeliest, matrix[chosen[-1]])
    return sorted(chosen)
