"""The frames of the protocol. Each is a 4-byte big-endian length, then a flat msgpack map with a ``type``.

An *end* is a transmitter or a receiver. Both ends talk only to the emulator.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from enum import StrEnum, auto
from typing import Any, ClassVar, dataclass_transform, get_args

import msgpack

VERSION = 1
MAX_FRAME = 2**20
MAX_GREETING = 4096
"""The limit on a frame's size until the peer is admitted."""
MAX_TEXT = 2048
MAX_OFFERS = 16

DISAGREE = "the mirrors disagree"
"""The start of every reason for a disagreement. Older releases recognise one by this text."""

TLS_HANDSHAKE = b"\x16"


class ProtocolError(Exception):
    """A fault of the peer. The text completes the sentence "the peer ..."."""


class AbortCode(StrEnum):
    """The machine-readable cause of an abort. The abort's reason is for people."""

    DISAGREEMENT = auto()
    PROTOCOL = auto()
    TIMEOUT = auto()
    MEMORY = auto()
    GONE = auto()
    REFUSED = auto()
    FAILURE = auto()


@dataclass_transform(frozen_default=True)
class Frame:
    """The base class of frames. Each subclass becomes a frozen dataclass; its lower-case name is its type."""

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
        """Build a frame from a decoded map, checking each field's type. Unknown keys are ignored."""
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
    """An end's first frame. `abilities` lists its capabilities."""

    version: int
    role: str
    link: str
    nonce: bytes
    timeout: float
    abilities: str | None = None


class Challenge(Frame):
    """The emulator's nonce, which both proofs cover."""

    nonce: bytes


class Proof(Frame):
    """A proof of holding the token: first the end's, then the emulator's. `mac` is None without a token."""

    mac: bytes | None


class Announce(Frame):
    """The channel model that all mirrors use, in little-endian doubles."""

    matrix: bytes
    input_pmf: bytes
    capacity: float
    abilities: str | None = None


class Unknown(Frame):
    """The alphabets' sizes, sent in place of an `Announce` if the ends must learn the channel."""

    inputs: int
    outputs: int
    abilities: str | None = None


# ---- At any time after it


class Ping(Frame):
    """A keep-alive from the emulator, or an end's answer, which says whether the end is `computing`.

    An end also sends one unprompted while a long frame is arriving. `reading` is then the bytes so far.
    """

    reading: int | None = None
    computing: bool | None = None


class Abort(Frame):
    """The last frame of a connection. `final` means that a transfer or a handshake has failed."""

    reason: str
    final: bool
    code: str | None = None

    def cause(self) -> str:
        """Return the code. Older releases send none, so theirs is read from the reason."""
        return self.code or (
            AbortCode.DISAGREEMENT if self.reason.startswith(DISAGREE) else AbortCode.FAILURE
        )


class Timeout(Frame):
    """The silence, in seconds, after which an end should now give up on the emulator."""

    seconds: float


# ---- Pairing


class Probe(Frame):
    """A measurement of the round trip. The emulator echoes it after the channel's delay."""


class Ready(Frame):
    """The receiver's request for one transfer."""


class Waiting(Frame):
    """The reason why an end must wait. From a receiver, it means that a pipe's reader is slow."""

    reason: str


class Proposal(Frame):
    """A proposal of lanes. With an `epsilon`, a block fails at `max_uses`; without, it takes that many."""

    seed: int
    payload_bytes: int
    block_bits: int
    lanes: int
    max_uses: int
    epsilon: float | None
    coding_version: int | None = None


class Sparse(Frame):
    """A proposal of sparse feedback."""

    seed: int
    payload_bytes: int
    segment_bytes: int
    ask_above: int
    coding_version: int | None = None


class Message(Frame):
    """A proposal of a single message. `max_uses` and `epsilon` are as in a `Proposal`."""

    seed: int
    payload_bytes: int
    max_uses: int
    epsilon: float | None
    scheme: str
    content: bytes | None = None
    """The message itself, for the emulator's log. The receiver's copy of the frame has none."""


class Replan(Frame):
    """A request for a new proposal, in an earlier version of the coding that the receiver can follow."""

    coding_version: int


class Accept(Frame):
    """The receiver's agreement to a proposal, which starts the transfer."""


class Decline(Frame):
    """A refusal, sent in place of an `Accept` or a `Receipt`."""

    reason: str


# ---- Resuming


class Invite(Frame):
    """Notice to the receiver, just before a proposal, that the transmitter can resume."""


class Offer(Frame):
    """The byte ranges that the receiver has kept, and their SHA-256, sent in place of an `Accept`."""

    ranges: bytes
    sha256: bytes


class Refuse(Frame):
    """The transmitter's rejection of an `Offer`. To take one, it proposes a plan for the remainder."""


# ---- A transfer


class Symbols(Frame):
    """Channel inputs: one round of the lanes, one use of a message, or any number of packed uses."""

    x: bytes


class Outputs(Frame):
    """Channel outputs: those of one `Symbols` frame for the transmitter, or a batch for the receiver."""

    y: bytes


class Check(Frame):
    """A process's state after all outputs so far. If its coding has stopped, `failure` says why."""

    digest: str
    done: bool
    failure: str | None


class Settled(Frame):
    """The progress of the slowest of the three processes, in bits of the payload, for the transmitter."""

    bits: float


class Capacity(Frame):
    """The real channel's mean capacity over a transfer. It is used only in the result."""

    mean: float


class Observed(Frame):
    """For a user's link, the capacity of a memoryless channel with the transfer's observed counts."""

    capacity: float


class Measured(Frame):
    """The successor of `Observed`: its `capacity`, which may be withheld, and the number of guard symbols."""

    capacity: float | None
    guard_uses: int


class Advice(Frame):
    """One of the emulator's warnings about the channel, for the transmitter's user."""

    reason: str


class Decoded(Frame):
    """The receiver's estimate of a single message, and its mass. It takes the place of a `Receipt`."""

    content: bytes
    probability: float
    digest: str

    def check(self, payload_bytes: int, digest: str) -> None:
        """Raise ProtocolError unless this can be the result of a message with that length and digest."""
        if (len(self.content), self.digest) != (payload_bytes, digest) or not 0 <= self.probability <= 1:
            raise ProtocolError("sent the result of another message")


class Receipt(Frame):
    """The receiver's verdict on the SHA-256, and the name under which it stored the file."""

    verified: bool
    name: bytes | None
    file_bytes: int
    digest: str


class FrameReader:
    """A parser of a byte stream into frames. It checks a frame's length before it waits for the body."""

    def __init__(self) -> None:
        self.limit = MAX_GREETING
        self._buffer = bytearray()

    @property
    def pending(self) -> int:
        """The bytes received so far of an incomplete frame."""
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
        # The hook validates each map as it ends, so nested maps cannot accumulate.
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
