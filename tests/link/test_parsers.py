"""Properties of the frame and payload formats."""

import contextlib
import hashlib
from typing import get_args

import msgpack
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from common.coding.payload import MAX_TRAILER, Span, name_in, shorten, trailer
from common.link.frames import Frame, FrameReader, ProtocolError
from common.shell.address import Address
from tests.link.scenes import seeded

VALUES = {
    int: st.integers(-(2**63), 2**64 - 1),
    float: st.floats(allow_nan=False, allow_infinity=False),
    bool: st.booleans(),
    str: st.text(max_size=30),
    bytes: st.binary(max_size=100),
    type(None): st.none(),
}


def frames_of(kind):
    fields = {
        name: st.one_of(*(VALUES[each] for each in get_args(hint) or [hint]))
        for name, hint in kind.__annotations__.items()
    }
    return st.builds(kind, **fields | ({"version": st.just(1)} if "version" in fields else {}))


frames = st.one_of(*map(frames_of, Frame.kinds.values()))
keys = st.sampled_from(["type", "version", "x", "y", "reason", "final", "digest", "mac", "lanes"])
leaves = st.one_of(*VALUES.values(), st.floats(), st.sampled_from(list(Frame.kinds)))
junk = st.recursive(leaves, lambda inner: st.lists(inner, max_size=3) | st.dictionaries(keys, inner))


@pytest.mark.slow
@seeded
@given(st.lists(frames, max_size=5), st.integers(1, 50))
def test_frames_survive_any_chopping_of_the_stream(sent, step):
    stream, reader = b"".join(frame.encode() for frame in sent), FrameReader()
    assert [
        frame for at in range(0, len(stream), step) for frame in reader.feed(stream[at : at + step])
    ] == sent


def mutations(frame):
    body = frame.encode()[4:]
    return st.builds(
        lambda at, new: body[:at] + new + body[at + 1 :], st.integers(0, len(body)), st.binary(max_size=2)
    )


@pytest.mark.slow
@settings(seeded, max_examples=600)
@given(st.binary(max_size=60) | junk.map(msgpack.packb) | frames.flatmap(mutations))
def test_any_body_is_a_valid_frame_or_a_protocol_error(body):
    with contextlib.suppress(ProtocolError):
        [frame] = FrameReader().feed(len(body).to_bytes(4) + body)
        assert list(FrameReader().feed(frame.encode())) == [frame]


@pytest.mark.parametrize(
    "body", [b"\x81\xa1a" * 1300, b"\x81\x80\x01", b"\xd6\xff\0\0\0\0", b"\xc6\xff\xff\xff\xff"]
)
def test_deep_odd_and_boastful_bodies_are_protocol_errors(body):
    with pytest.raises(ProtocolError):
        list(FrameReader().feed(len(body).to_bytes(4) + body))


@pytest.mark.slow
@seeded
@given(st.binary(min_size=1, max_size=60), st.integers(1, 100), st.randoms(use_true_random=False))
def test_blocks_put_back_in_any_order_give_the_payload(payload, bits, chance):
    total, digits = 8 * len(payload), f"{int.from_bytes(payload):0{8 * len(payload)}b}"
    starts, rebuilt = list(range(0, total, bits)), bytearray(len(payload))
    chance.shuffle(starts)
    for start in starts:
        span = Span.of(start, min(bits, total - start))
        where = slice(span.start, span.start + span.length)
        value = span.extract(payload[where])
        assert value == int(digits[start : start + bits], 2)
        rebuilt[where] = span.insert(bytes(rebuilt[where]), value)
    assert rebuilt == payload


@pytest.mark.slow
@seeded
@given(st.binary(max_size=400), st.binary(max_size=255))
def test_the_trailer_gives_back_the_name_and_seals_everything(content, name):
    payload = content + trailer(name, hashlib.sha256(content))
    assert name_in(payload[-MAX_TRAILER:]) == name
    assert payload[-32:] == hashlib.sha256(payload[:-32]).digest()


@seeded
@given(st.binary(max_size=MAX_TRAILER))
def test_any_tail_gives_a_name_that_fits_or_none(tail):
    name = name_in(tail)
    assert name is None or len(name) == tail[-33]


@seeded
@given(st.text(max_size=20), st.integers(0, 40))
def test_a_shortened_name_is_still_text(name, room):
    short = shorten(name.encode(), room)
    assert name.startswith(short.decode())
    assert min(room, len(name.encode())) - 3 <= len(short) <= room


@pytest.mark.parametrize(
    "text", ["", ":80", "host:", "host:65536", "host:-1", "a b:1", "http://host:1", "a..b:1"]
)
def test_bad_addresses(text):
    with pytest.raises(ValueError, match="HOST:PORT"):
        Address.parse(text, 7450)
