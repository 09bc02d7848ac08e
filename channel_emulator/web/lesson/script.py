"""The state of a lesson, read from its address."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache

from common.channel import Channel, named
from common.scheme import SCHEMES
from common.scheme.code import whole_number

MAX_BITS = 6
MAX_USES = 100
MAX_SEED = 999_999_999
_FIRST_SEED = 25  # on bsc:0.1, message 5 lies over one region in the first use, and over two in the second
_LONGEST_NAME = 100


@dataclass(frozen=True)
class Script:
    """A script holds the settings of a lesson, and the outputs that the channel has given so far."""

    name: str
    """This is the channel's name, or "" if the channel is the emulator's own and came from a file."""
    channel: Channel
    bits: int
    message: int
    scheme: str
    seed: int
    """The seed fixes the shifts and the noise."""
    outputs: tuple[int, ...]


def read(query: Mapping[str, str], own_spec: str, own: Channel) -> Script:
    """Read a script from a query, with defaults for what it omits. A ValueError says what is wrong."""
    name = query.get("channel", "").strip()
    channel = _named_channel(name) if name else own
    if not name and named.is_named(own_spec):
        name = own_spec  # so that the address means the same on any emulator

    bits = _number("bits", query.get("bits", "3"), 1, MAX_BITS)
    message = _number("the message", query.get("message", str(5 % 2**bits)), 0, 2**bits - 1)
    seed = _number("the seed", query.get("seed", str(_FIRST_SEED)), 0, MAX_SEED)
    scheme = query.get("scheme", SCHEMES[0])
    if scheme not in SCHEMES:
        raise ValueError(f"the scheme must be one of {', '.join(SCHEMES)}")

    texts = query["outputs"].split(",") if query.get("outputs") else []
    if len(texts) > MAX_USES:
        raise ValueError(f"a lesson has at most {MAX_USES} uses, not {len(texts)}")
    outputs = tuple(_number("an output", text, 0, channel.matrix.shape[1] - 1) for text in texts)
    return Script(name, channel, bits, message, scheme, seed, outputs)


@lru_cache(maxsize=8)
def _named_channel(name: str) -> Channel:
    if len(name) > _LONGEST_NAME or not named.is_named(name):  # anything else would be opened as a file
        raise ValueError(
            "the channel must be a name such as bsc:0.1, bec:0.3, z:0.5, bac:0.05:0.2, qsc:4:0.1, "
            "typewriter:5 or awgn:0:8. For a matrix file, start the emulator with --channel FILE, "
            "and leave this empty"
        )
    return Channel.parse(name)


def _number(name: str, text: str, low: int, high: int) -> int:
    if not re.fullmatch(r"-?[0-9]{1,18}", text):
        raise ValueError(f"{name} must be a whole number from {low} to {high}")
    return whole_number(name, int(text), low, high)
