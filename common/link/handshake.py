"""The handshake: both sides prove that they hold the token, and the emulator announces the channel."""

import hmac
import secrets
from dataclasses import dataclass

import numpy as np

from common.channel import Channel
from common.coding.interfaces import Alphabets
from common.link import capabilities
from common.link.frames import Announce, Hello, ProtocolError, Unknown
from common.link.peer import DEFAULT_TIMEOUT
from common.scheme.code import whole_number
from common.scheme.model import MAX_SYMBOLS, Model

TRANSMITTER = "transmitter"
RECEIVER = "receiver"
EMULATOR = "emulator"
NONCE_BYTES = 16
MAX_LINK_NAME = 255
DEFAULT_LINK = "default"


@dataclass(frozen=True)
class Credentials:
    """A client's credentials, with its link's name and its timeout."""

    link: str = DEFAULT_LINK
    token: bytes | None = None
    timeout: float = DEFAULT_TIMEOUT


def new_nonce() -> bytes:
    return secrets.token_bytes(NONCE_BYTES)


def prove(token: bytes | None, prover: str, hello: Hello, challenge: bytes) -> bytes | None:
    """Return a MAC that only a holder of the token can make, valid for one role in one handshake."""
    if token is None:
        return None
    return hmac.digest(
        token, prover.encode() + b"\0" + hello.nonce + challenge + hello.link.encode(), "sha256"
    )


def web_key(token: bytes) -> str:
    """Return the web port's key, from which a browser cannot recover the token."""
    return hmac.digest(token, b"web", "sha256").hex()[:32]


def announcement(channel: Channel | Alphabets) -> Announce | Unknown:
    if isinstance(channel, Alphabets):
        return Unknown(channel.inputs, channel.outputs, capabilities.OURS)
    matrix, input_pmf = (array.astype("<f8").tobytes() for array in (channel.matrix, channel.input_pmf))
    return Announce(matrix, input_pmf, channel.capacity, capabilities.OURS)


def announced_by(frame: Announce | Unknown) -> Model | Alphabets:
    """Return the announced model, with exactly the emulator's doubles: nothing is normalised or re-solved."""
    try:
        if isinstance(frame, Unknown):
            sizes = (frame.inputs, frame.outputs)
            return Alphabets(*(whole_number("an alphabet's size", size, 2, MAX_SYMBOLS) for size in sizes))
        input_pmf = np.frombuffer(frame.input_pmf, "<f8").astype(np.float64)
        matrix = np.frombuffer(frame.matrix, "<f8").astype(np.float64).reshape(len(input_pmf), -1)
        if not 1e-30 < frame.capacity < 9:
            raise ValueError("its capacity is out of range")
        return Model(matrix, input_pmf)
    except ValueError as error:
        raise ProtocolError(f"announced a channel that cannot be used: {error}") from None
