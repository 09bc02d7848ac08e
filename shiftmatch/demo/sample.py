"""The demo's own text, and what a line of text looks like after an uncoded trip."""

import codecs
import math
from pathlib import Path

import numpy as np

from common.channel import Channel
from common.channel.uncoded import guesses
from common.scheme._kernel import Noise
from common.scheme.coders import model_of

_WIDTH = 68

_PREFACE = """\
Feedback cannot raise capacity, but it makes capacity easy to reach.

What follows is a table of the binary symmetric channel, which flips each bit
with probability p. Its capacity is 1 - H(p) bits per use, and no code can carry
a byte in fewer uses than the last figure of each line.

"""


def sample_text() -> str:
    """About 16 KiB."""
    lines = []
    for p in (step / 500 for step in range(1, 250)):
        capacity = 1 + p * math.log2(p) + (1 - p) * math.log2(1 - p)
        lines.append(f"p = {p:.3f}   capacity {capacity:.9f} bits  {8 / capacity:10.2f} uses per byte\n")
    return _PREFACE + "".join(lines)


def first_line(path: Path) -> str | None:
    """The first line of any substance, if the file is text."""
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


def uncoded(line: str, channel: Channel, seed: int) -> str:
    """The line, sent as plain symbols and read by the best guess. What is erased or unprintable shows as ?.

    >>> uncoded("Hello", Channel.parse("bsc:0"), seed=1)
    'Hello'
    """
    model = model_of(channel)
    width = model.regions.bit_length() - 1
    alphabet = model.symbols[:: model.regions >> width][: 2**width].tolist()
    data = line.encode()
    bits = "".join(f"{byte:08b}" for byte in data) + "0" * (-8 * len(data) % width)
    inputs = bytes(alphabet[int(bits[at : at + width], 2)] for at in range(0, len(bits), width))

    guess = guesses(channel.matrix, np.isin(range(model.inputs), alphabet).astype(np.float64))
    spelling = {x: f"{value:0{width}b}" for value, x in enumerate(alphabet)}
    heard = "".join(spelling.get(guess[y], "?" * width) for y in Noise(model, seed, 0).corrupt(inputs))
    octets = (heard[at : at + 8] for at in range(0, 8 * len(data), 8))
    text = bytes(ord("?") if "?" in octet else int(octet, 2) for octet in octets).decode(errors="replace")
    return "".join(c if c.isprintable() and c != "\N{REPLACEMENT CHARACTER}" else "?" for c in text)
