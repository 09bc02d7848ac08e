"""Peers that break the protocol lose their own connection, and nothing else."""

from dataclasses import replace

import msgpack
import pytest

from channel_emulator.sessions.emulator import MAX_CONNECTIONS
from common.link.events import Closed
from common.link.frames import (
    VERSION,
    Accept,
    Announce,
    Challenge,
    Check,
    Decline,
    Hello,
    Outputs,
    Ping,
    Probe,
    Proof,
    Proposal,
    Ready,
    Receipt,
    Symbols,
)
from common.link.handshake import Credentials
from receiver.inbox import Inbox
from receiver.service import Receiver
from tests.link.scenes import PROPOSAL, assert_dropped
from tests.link.world import TIMEOUT, Impostor, Party, Recorded

HELLO = Hello(VERSION, "transmitter", "default", bytes(16), 30.0)
OVER_THE_LIMITS = [
    {"block_bits": 0},
    {"block_bits": 2**24 + 1},
    {"lanes": 0},
    {"lanes": 3},
    {"lanes": 2**16, "payload_bytes": 2**30},
    {"payload_bytes": 32},
    {"payload_bytes": 2**63},
    {"epsilon": 0.0},
    {"epsilon": 0.3},
    {"max_uses": 0},
    {"max_uses": 10**9},
    {"seed": -1},
]


def framed(value):
    body = msgpack.packb(value)
    return len(body).to_bytes(4) + body


@pytest.mark.parametrize(
    ("frames", "cause"),
    [
        ([b"GET / HTTP/1.1\r\n\r\n"], "does not speak shiftmatch"),
        ([(4097).to_bytes(4)], "limit of 4,096 bytes"),
        ([b"\x16\x03\x01\x02\x00"], "speaks TLS"),
        ([b"\0\0\0\0"], "malformed"),
        ([b"\0\0\0\5\xdd\xff\xff\xff\xff"], "malformed"),
        ([framed({"type": "hello", "version": 2})], "protocol version 2, not 1"),
        ([framed({"type": "goodbye"})], "unknown type"),
        ([replace(HELLO, link=7)], "no valid link"),
        ([replace(HELLO, link="x" * 256)], "link name"),
        ([replace(HELLO, role="judge")], "neither"),
        ([replace(HELLO, timeout=float("nan"))], "no valid timeout"),
        ([Proof(None)], "out of turn"),
        ([HELLO, HELLO], "out of turn"),
        ([HELLO, Ping()], "out of turn"),
        ([HELLO, Proof(None), (2**20 + 1).to_bytes(4)], "limit of 1,048,576 bytes"),
        ([HELLO, Proof(None), Ready()], "out of turn"),
        ([HELLO, Proof(None), Symbols(b"\0")], "out of turn"),
        ([HELLO, Proof(None), PROPOSAL, PROPOSAL], "out of turn"),
        ([HELLO.encode() + Proof(None).encode() + Probe().encode() * 9], "out of turn"),
    ],
)
def test_a_bad_peer_is_dropped_alone(world, frames, cause):
    parties = world.transmitter(world.file(300), link="other", block_bits=64), world.receiver(link="other")
    assert_dropped(world, Impostor(world).send(*frames), cause)
    assert world.finish(*parties)[0].verified


@pytest.mark.parametrize(
    ("frame", "cause"),
    [
        (Symbols(b"\0\2"), "outside the alphabet"),
        (Symbols(b"\0"), "1 symbols for 2 lanes"),
        (Check("0", True, None), "out of turn"),
        (Outputs(b"\0\0"), "out of turn"),
        (Receipt(True, b"", 0, ""), "out of turn"),
    ],
)
def test_a_bad_transmitter_fails_its_own_transfer(world, frame, cause):
    receiver, impostor = world.receiver(), Impostor(world).join("transmitter").send(PROPOSAL)
    world.run(0.1)
    assert_dropped(world, impostor.send(frame), cause)
    assert cause in receiver.outcome.reason
    assert not world.stored()


def test_a_transmitter_cannot_skip_its_checks(world):
    world.receiver()
    impostor = Impostor(world).join("transmitter").send(PROPOSAL)
    for _ in range(17):
        world.run(0.01)
        impostor.send(Symbols(b"\0\1"))
    assert_dropped(world, impostor, "out of turn")


@pytest.mark.parametrize("answer", [[], [Accept()]])
def test_a_receiver_that_answers_only_pings_is_timed_out(world, answer):
    transmitter, impostor = (
        world.transmitter(world.file(1000)),
        Impostor(world).join("receiver").send(Ready()),
    )
    world.run(0.1)
    impostor.send(*answer)
    world.run(TIMEOUT + 0.1)
    assert "the receiver did not answer" in transmitter.outcome.reason


def test_dribbled_bytes_do_not_keep_a_connection(world):
    impostor = Impostor(world)
    for byte in HELLO.encode()[:11]:
        impostor.send(bytes([byte]))
        world.run(TIMEOUT / 10)
    assert_dropped(world, impostor, "silent")


@pytest.mark.parametrize("change", OVER_THE_LIMITS)
def test_the_emulator_declines_a_proposal_over_a_limit(world, change):
    impostor = Impostor(world).join("transmitter").send(replace(PROPOSAL, **change))
    world.run(0.1)
    assert isinstance(impostor.frames[-1], Decline)


def lone_receiver(world, *frames, token=None):
    """The last event of a receiver that hears these frames from its emulator."""
    events = []
    end = Receiver(world.machine, Recorded(), events.append, Credentials(token=token))
    end.expect(Inbox(world.inbox))
    for frame in frames:
        end.received(frame.encode())
        if isinstance(frame, Proposal):
            world.run(0.1)
    world.run(1)
    return events[-1]


@pytest.mark.parametrize("change", [*OVER_THE_LIMITS, {"payload_bytes": 2**33}])
def test_the_receiver_checks_the_limits_itself(world, change):
    welcome = Challenge(bytes(16)), Proof(None), world.emulator.context.announcement
    assert type(lone_receiver(world, *welcome, replace(PROPOSAL, **change))).__name__ == "Declined"
    assert not world.stored()


@pytest.mark.parametrize(
    ("frames", "cause"),
    [
        ([Outputs(b"\0\0")], "out of turn"),
        ([PROPOSAL, Outputs(b"\0\7")], "outside the alphabet"),
        ([PROPOSAL, Outputs(b"\0")], "whole rounds"),
        ([PROPOSAL, *[Outputs(b"\0\0")] * 7], "faster than"),
        ([PROPOSAL, Check("0", True, None)], "mirrors disagree"),
    ],
)
def test_the_receiver_distrusts_the_emulator(world, frames, cause):
    welcome = Challenge(bytes(16)), Proof(None), world.emulator.context.announcement
    assert cause in lone_receiver(world, *welcome, *frames).reason
    assert not world.stored()


@pytest.mark.parametrize(
    "change", [{"matrix": b"\xff" * 32}, {"matrix": b"123"}, {"input_pmf": b""}, {"capacity": 0.0}]
)
def test_an_end_refuses_a_senseless_channel(world, change):
    announce = Announce(**vars(world.emulator.context.announcement) | change)
    assert "cannot be used" in lone_receiver(world, Challenge(bytes(16)), Proof(None), announce).reason


@pytest.mark.parametrize(("mac", "cause"), [(None, "has no token"), (bytes(32), "has another token")])
def test_an_end_with_a_token_makes_the_emulator_prove_it_too(world, mac, cause):
    assert cause in lone_receiver(world, Challenge(bytes(16)), Proof(mac), token=b"secret").reason


@pytest.mark.parametrize(
    ("theirs", "ours", "cause"),
    [(b"secret", b"guess", "wrong token"), (b"secret", None, "no token"), (None, b"secret", "has none")],
)
def test_tokens_must_match(make_world, theirs, ours, cause):
    world = make_world(token=theirs)
    party = Party(world, Receiver, Credentials(token=ours), lambda end: None)
    world.run(0.01)
    assert party.outcome.final
    assert cause in party.outcome.reason
    assert cause in world.log.of("refused")[0]["reason"]


def test_the_token_is_never_sent_and_a_proof_cannot_be_replayed(make_world):
    world = make_world(token=b"a secret")
    party = world.receiver()
    world.run(0.01)
    assert b"a secret" not in b"".join(party.up.written + party.down.written)
    assert_dropped(world, Impostor(world).send(*party.up.frames()[:2]), "wrong token")


def test_connections_are_limited(world):
    impostors = [Impostor(world).join("receiver") for _ in range(MAX_CONNECTIONS)]
    late = world.receiver()
    world.run(0.1)
    assert late.outcome == Closed("the emulator has its limit of 256 connections", final=False)
    assert not any(impostor.gone for impostor in impostors)
