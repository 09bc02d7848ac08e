"""The state of a lesson, parsed from the page's address."""

import hashlib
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
    """The settings of a lesson, and the channel's outputs so far."""

    name: str
    """The channel's name, or "" for the emulator's own channel if that came from a file."""
    channel: Channel
    bits: int
    message: int
    scheme: str
    seed: int
    """The seed of the shifts and the noise."""
    outputs: tuple[int, ...]

    def query(self) -> dict[str, object]:
        """Return the query that `read` turns into this script, on any emulator that has the channel."""
        channel = {"channel": self.name} | ({} if self.name else {"matrix": _fingerprint(self.channel)})
        return channel | {
            name: getattr(self, name) for name in ("bits", "message", "scheme", "seed", "outputs")
        }


def read(query: Mapping[str, str], own_spec: str, own: Channel) -> Script:
    """Parse a query, filling in defaults, or raise ValueError. `own` is the emulator's channel."""
    name = query.get("channel", "").strip()
    channel = _named_channel(name) if name else own
    if not name and query.get("matrix") and query["matrix"] != _fingerprint(own):
        raise ValueError(
            f"this address is for a matrix file, and this emulator's {own_spec} has another matrix. "
            "Start the emulator on that file, with --channel FILE"
        )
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


def _fingerprint(channel: Channel) -> str:
    """Return a short hash of a channel's matrix, ignoring rounding errors."""
    cells = (channel.matrix * 1e9).round().astype("<i8")
    return hashlib.sha256(f"{cells.shape}".encode() + cells.tobytes()).hexdigest()[:8]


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
