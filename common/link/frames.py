"""Every frame of the protocol: a 4-byte big-endian length, then a flat msgpack map with a ``type``."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, ClassVar, dataclass_transform, get_args

import msgpack

VERSION = 1
MAX_FRAME = 2**20
MAX_GREETING = 4096
"""The largest frame before a peer is admitted."""
MAX_TEXT = 2048
MAX_OFFERS = 16

DISAGREE = "the mirrors disagree"
"""How the reason begins, whoever finds that two state digests differ."""

TLS_HANDSHAKE = b"\x16"


class ProtocolError(Exception):
    """The peer's fault. The text completes "the peer ..."."""


@dataclass_transform(frozen_default=True)
class Frame:
    """Each subclass is a frozen dataclass. Its name in lower case is its ``type`` on the wire."""

    kinds: ClassVar[dict[str, type["Frame"]]] = {}
    kind: ClassVar[str]
    _types: ClassVar[dict[str, tuple[type, ...]]]

    def __init_subclass__(cls) -> None:
        cls.kind = cls.__name__.lower()
        cls._types = {name: get_args(hint) or (hint,) for name, hint in cls.__annotations__.items()}
        Frame.kinds[cls.kind] = dataclass(frozen=True)(cls)

    def encode(self) -> bytes:
        body: bytes = msgpack.packb({"type": self.kind, **vars(self)})
        return len(body).to_bytes(4) + body

    def unexpected(self) -> ProtocolError:
        return ProtocolError(f"sent a {self.kind} frame out of turn")

    @staticmethod
    def from_map(values: dict[str, Any]) -> "Frame":
        """Check each field's type. Keys that this version does not know are ignored."""
        kind = values.get("type")
        if kind == "hello" and values.get("version") != VERSION:
            raise ProtocolError(f"speaks protocol version {values.get('version')!r:.20}, not {VERSION}")
        if not isinstance(kind, str) or kind not in Frame.kinds:
            raise ProtocolError(f"sent a frame of unknown type {kind!r:.40}")
        fields = {}
        for name, types in Frame.kinds[kind]._types.items():
            value = values.get(name)
            if type(value) is int and float in types:
                value = float(value)
            if type(value) not in types or (type(value) is float and not math.isfinite(value)):
                raise ProtocolError(f"sent a {kind} frame with no valid {name}")
            fields[name] = value
        return Frame.kinds[kind](**fields)


# ---- The handshake


class Hello(Frame):
    version: int
    role: str
    link: str
    nonce: bytes
    timeout: float
    abilities: str | None = None


class Challenge(Frame):
    nonce: bytes


class Proof(Frame):
    """Sent by the end, and then by the emulator. `mac` is None without a token."""

    mac: bytes | None


class Announce(Frame):
    """The channel, as little-endian doubles."""

    matrix: bytes
    input_pmf: bytes
    capacity: float
    abilities: str | None = None


class Unknown(Frame):
    """In place of an Announce: the ends are to learn the channel."""

    inputs: int
    outputs: int
    abilities: str | None = None


# ---- At any time after it


class Ping(Frame):
    """The emulator sends it, and the end answers with one of its own.

    An end also sends one unasked while a long frame is arriving, with the bytes of it that it is `reading`.
    """

    reading: int | None = None


class Abort(Frame):
    """The last frame of a connection. `final` means that a transfer or a handshake has failed."""

    reason: str
    final: bool


# ---- Pairing


class Probe(Frame):
    """Echoed to the transmitter after the channel's delay."""


class Ready(Frame):
    """The receiver will take one transfer."""


class Waiting(Frame):
    """To an end. Or from a receiver, whose verified file is waiting for its reader."""

    reason: str


class Proposal(Frame):
    """With an `epsilon`, a block fails at `max_uses`; without one, it takes exactly that many."""

    seed: int
    payload_bytes: int
    block_bits: int
    lanes: int
    max_uses: int
    epsilon: float | None


class Sparse(Frame):
    """A proposal of sparse feedback."""

    seed: int
    payload_bytes: int
    segment_bytes: int
    ask_above: int


class Accept(Frame):
    pass


class Decline(Frame):
    """In place of an Accept or a Receipt."""

    reason: str


# ---- Resuming


class Invite(Frame):
    """To the receiver, just before a proposal: the transmitter can resume."""


class Offer(Frame):
    """In place of an Accept: ranges of a payload that the receiver has kept, and their SHA-256."""

    ranges: bytes
    sha256: bytes


class Refuse(Frame):
    """The transmitter's answer to an Offer, unless it proposes a plan for the remainder."""


# ---- A transfer


class Symbols(Frame):
    """One round: an input for each lane. With sparse feedback, any number of packed inputs."""

    x: bytes


class Outputs(Frame):
    """Of one Symbols frame, as feedback to the transmitter; or of several, to the receiver."""

    y: bytes


class Check(Frame):
    """The sender's state after all rounds so far. `failure` is why its coding has stopped, if it has."""

    digest: str
    done: bool
    failure: str | None


class Settled(Frame):
    """Tells the transmitter how many bits of the payload the slowest of the three has got through."""

    bits: float


class Capacity(Frame):
    """The real channel's, over a transfer whose last symbol has crossed. It only serves the result."""

    mean: float


class Receipt(Frame):
    """The receiver's verdict on the SHA-256, and the name that the file was stored under."""

    verified: bool
    name: bytes | None
    file_bytes: int
    digest: str


class FrameReader:
    """Turns a byte stream into frames. A frame's length is judged before its body is kept."""

    def __init__(self) -> None:
        self.limit = MAX_GREETING
        self._buffer = bytearray()

    @property
    def pending(self) -> int:
        """The bytes that have come of a frame that is not yet whole."""
        return len(self._buffer)

    def feed(self, data: bytes) -> Iterator[Frame]:
        buffer = self._buffer
        buffer += data
        while len(buffer) >= 4:
            length = int.from_bytes(buffer[:4])
            if buffer.startswith(TLS_HANDSHAKE):
                raise ProtocolError("speaks TLS, which this port does not")
            if length > self.limit:
                raise ProtocolError(
                    f"does not speak shiftmatch, or sent a frame over the limit of {self.limit:,} bytes"
                )
            if len(buffer) < 4 + length:
                return
            body = buffer[4 : 4 + length]
            del buffer[: 4 + length]
            yield _decode(body)


def _decode(body: bytearray) -> Frame:
    try:
        # The hook judges each map as it ends, so nested ones cannot pile up.
        frame = msgpack.unpackb(
            body,
            object_hook=Frame.from_map,
            strict_map_key=True,
            max_str_len=MAX_TEXT,
            max_bin_len=len(body),
            max_map_len=16,
            max_array_len=0,
            max_ext_len=0,
        )
    except (ValueError, msgpack.UnpackException):
        frame = None
    if not isinstance(frame, Frame):
        raise ProtocolError("sent a malformed frame")
    return frame
