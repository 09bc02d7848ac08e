"""A network that is slow but steady is no timeout, and progress follows whichever process it holds up."""

import math

import pytest

from common.link.events import Progressed
from common.link.frames import Hello, Ping
from tests.link.world import TIMEOUT, Impostor

SPEED = 3000
"""Bytes a second. A burst of the files below then takes several timeouts."""


def start(world, size, role, ways, speed=SPEED, **coding):
    parties = {"transmitter": world.transmitter(world.file(size), **coding), "receiver": world.receiver()}
    for way in ways:
        getattr(parties[role], way).speed = speed
    return parties


@pytest.mark.slow
@pytest.mark.parametrize(("size", "coding"), [(60_000, {"sparse": True}), (4000, {"block_bits": 512})])
@pytest.mark.parametrize(
    ("role", "ways"),
    [("transmitter", ["up"]), ("transmitter", ["down"]), ("receiver", ["up", "down"])],
)
def test_a_file_arrives_and_no_progress_runs_ahead(world, role, ways, size, coding):
    parties = start(world, size, role, ways, **coding)
    transmitter, samples = parties["transmitter"], []
    while not transmitter.outcome:
        world.run(1)
        shown = [event.fraction for event in transmitter.events if isinstance(event, Progressed)]
        samples += [(world.time, shown[-1], record) for record in world.log.of("progress")[-1:]]
    sent, received = world.finish(*parties.values())
    assert sent.verified and received.verified
    assert sent.seconds > 4 * TIMEOUT
    for seconds, shown, logged in samples:
        assert max(shown, logged["fraction"]) < seconds / sent.seconds + 0.2
    midway = [logged for _, _, logged in samples if 0.3 < logged["fraction"] < 0.9]
    assert midway
    for logged in midway:
        assert logged["seconds"] + logged["seconds_left"] == pytest.approx(sent.seconds, rel=1)


def test_a_receiver_that_counts_only_whole_frames_gets_short_ones(world):
    """Released receivers do, and say nothing while a frame arrives."""
    parties = start(world, 60_000, "receiver", ["down"], sparse=True)
    assert world.finish(*parties.values())[1].verified
    sizes = [len(frame.encode()) for frame in parties["receiver"].down.frames()]
    assert max(sizes) < SPEED * TIMEOUT


@pytest.mark.parametrize("role", ["transmitter", "receiver"])
def test_an_end_that_freezes_behind_a_slow_network_is_still_found(world, role):
    parties = start(world, 60_000, role, ["down"], sparse=True)
    world.run(2 * TIMEOUT)
    parties.pop(role).machine.frozen_until = math.inf
    [other] = parties.values()
    assert not other.outcome
    world.run(TIMEOUT + 0.1)
    assert f"timed out: the {role}" in other.outcome.reason


def test_a_long_greeting_must_come_within_the_timeout(world):
    impostor, greeting = Impostor(world), Hello(1, "receiver", "x" * 2000, bytes(2000), 30.0).encode()
    for start in range(0, 3300, 1100):
        impostor.send(greeting[start : start + 1100])
        world.run(0.4 * TIMEOUT)
    assert impostor.gone


def test_pings_that_fall_into_a_broken_frame_do_not_keep_it_alive(world):
    impostor = Impostor(world).join("receiver").send((2**19).to_bytes(4), Ping())
    world.run(TIMEOUT + 0.1)
    assert impostor.gone
