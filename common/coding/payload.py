"""The payload that crosses the channel for a file, and its division into messages.

    payload = the file's bytes | name | the name's length, 1 byte | SHA-256 of all that

A block is `block_bits` bits of the payload, read as a big-endian integer. Its message is that integer XORed
with a pseudorandom pad.
"""

import hashlib
from dataclasses import dataclass

MAX_NAME = 255
MIN_TRAILER = 1 + 32
MAX_TRAILER = MAX_NAME + MIN_TRAILER
MAX_PAYLOAD = 2**58


def shorten(name: bytes, room: int) -> bytes:
    """Cut a name to at most `room` bytes, but not within a UTF-8 character.

    >>> shorten("añb".encode(), 2)
    b'a'
    """
    end = room
    while room - 3 < end < len(name) and end and name[end] & 0xC0 == 0x80:
        end -= 1
    return name[:end]


def trailer(name: bytes, content_hash: "hashlib._Hash") -> bytes:
    """Return the part of the payload after the file's bytes, given their running SHA-256."""
    labelled = name + bytes([len(name)])
    seal = content_hash.copy()
    seal.update(labelled)
    return labelled + seal.digest()


def name_in(tail: bytes) -> bytes | None:
    """Return the name in a payload's last MAX_TRAILER bytes, unless its length is impossible."""
    end = len(tail) - MIN_TRAILER
    return tail[end - tail[end] : end] if end >= 0 and tail[end] <= end else None


@dataclass(frozen=True)
class Span:
    """The bytes that contain a range of bits.

    >>> span = Span.of(first_bit=4, bits=8)
    >>> hex(span.extract(bytes.fromhex("abcd"))), span.insert(bytes.fromhex("a00d"), 0xBC).hex()
    ('0xbc', 'abcd')
    """

    start: int
    length: int
    bits: int
    spare: int
    """The number of bits in the last byte that follow the range."""

    @classmethod
    def of(cls, first_bit: int, bits: int) -> "Span":
        end = first_bit + bits
        return cls(first_bit // 8, -(-end // 8) - first_bit // 8, bits, -end % 8)

    def extract(self, data: bytes) -> int:
        return int.from_bytes(data) >> self.spare & (1 << self.bits) - 1

    def insert(self, data: bytes, value: int) -> bytes:
        """Return `data`, with the range of bits replaced by `value`."""
        around = int.from_bytes(data.ljust(self.length, b"\0")) & ~((1 << self.bits) - 1 << self.spare)
        return (around | value << self.spare).to_bytes(self.length)


class InMemory:
    """A `Store` that holds the whole payload in memory."""

    def __init__(self, content: bytearray) -> None:
        self.content = content

    def read(self, start: int, length: int) -> bytes:
        return bytes(memoryview(self.content)[start : start + length])

    def write(self, start: int, data: bytes) -> None:
        self.content.extend(bytes(max(start - len(self.content), 0)))
        self.content[start : start + len(data)] = data
