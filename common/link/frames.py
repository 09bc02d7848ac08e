"""Every frame of the protocol is a 4-byte big-endian length, then a flat msgpack map with a ``type``."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from enum import StrEnum, auto
from typing import Any, ClassVar, dataclass_transform, get_args

import msgpack

VERSION = 1
MAX_FRAME = 2**20
MAX_GREETING = 4096
"""No frame is larger than this before a peer is admitted."""
MAX_TEXT = 2048
MAX_OFFERS = 16

DISAGREE = "the mirrors disagree"
"""The reason for a disagreement begins with this, by which older releases know it."""

TLS_HANDSHAKE = b"\x16"


class ProtocolError(Exception):
    """The peer is at fault. The text completes "the peer ..."."""


class AbortCode(StrEnum):
    """Programs act on an abort's code, and its reason is for people."""

    DISAGREEMENT = auto()
    PROTOCOL = auto()
    TIMEOUT = auto()
    MEMORY = auto()
    GONE = auto()
    REFUSED = auto()
    FAILURE = auto()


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
    """The end sends a proof, and then the emulator does. `mac` is None without a token."""

    mac: bytes | None


class Announce(Frame):
    """This tells an end of the channel, in little-endian doubles."""

    matrix: bytes
    input_pmf: bytes
    capacity: float
    abilities: str | None = None


class Unknown(Frame):
    """This comes in place of an Announce if the ends are to learn the channel."""

    inputs: int
    outputs: int
    abilities: str | None = None


# ---- At any time after it


class Ping(Frame):
    """The emulator sends it. The end answers with one of its own, which says if it is `computing`.

    An end also sends one unasked while a long frame is arriving, with the bytes of it that it is `reading`.
    """

    reading: int | None = None
    computing: bool | None = None


class Abort(Frame):
    """This is the last frame of a connection. `final` means that a transfer or a handshake has failed."""

    reason: str
    final: bool
    code: str | None = None

    def cause(self) -> str:
        """Return the code. Older releases send none, so theirs is read from the reason."""
        return self.code or (
            AbortCode.DISAGREEMENT if self.reason.startswith(DISAGREE) else AbortCode.FAILURE
        )


# ---- Pairing


class Probe(Frame):
    """The emulator echoes this to the transmitter after the channel's delay."""


class Ready(Frame):
    """The receiver will take one transfer."""


class Waiting(Frame):
    """This tells an end why it waits; or the emulator, that a verified file waits for its reader."""

    reason: str


class Proposal(Frame):
    """With an `epsilon`, a block fails at `max_uses`; without one, it takes exactly that many."""

    seed: int
    payload_bytes: int
    block_bits: int
    lanes: int
    max_uses: int
    epsilon: float | None
    coding_version: int | None = None


class Sparse(Frame):
    """This proposes sparse feedback."""

    seed: int
    payload_bytes: int
    segment_bytes: int
    ask_above: int
    coding_version: int | None = None


class Replan(Frame):
    """The receiver cannot follow the proposal, so the transmitter is to propose this version instead."""

    coding_version: int


class Accept(Frame):
    pass


class Decline(Frame):
    """This comes in place of an Accept or a Receipt."""

    reason: str


# ---- Resuming


class Invite(Frame):
    """This tells the receiver, just before a proposal, that the transmitter can resume."""


class Offer(Frame):
    """In place of an Accept, the receiver names ranges that it has kept, and their SHA-256."""

    ranges: bytes
    sha256: bytes


class Refuse(Frame):
    """The transmitter answers an Offer with this, unless it proposes a plan for the remainder."""


# ---- A transfer


class Symbols(Frame):
    """These are the inputs of one round of the lanes, or any number of packed inputs."""

    x: bytes


class Outputs(Frame):
    """The transmitter gets the outputs of each Symbols frame, and the receiver gets them in batches."""

    y: bytes


class Check(Frame):
    """This is a process's state after all outputs so far. If its coding has stopped, `failure` says why."""

    digest: str
    done: bool
    failure: str | None


class Settled(Frame):
    """This tells the transmitter how many bits of the payload the slowest of the three has got through."""

    bits: float


class Capacity(Frame):
    """This is the real channel's mean capacity over a transfer. It only serves the result."""

    mean: float


class Observed(Frame):
    """Nobody knows the real channel, so this is the capacity of a transfer's counts, taken as memoryless."""

    capacity: float


class Receipt(Frame):
    """The receiver gives its verdict on the SHA-256, and the name that the file was stored under."""

    verified: bool
    name: bytes | None
    file_bytes: int
    digest: str


class FrameReader:
    """This turns a byte stream into frames. A frame's length is judged before its body is kept."""

    def __init__(self) -> None:
        self.limit = MAX_GREETING
        self._buffer = bytearray()

    @property
    def pending(self) -> int:
        """This many bytes have come of a frame that is not yet whole."""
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
