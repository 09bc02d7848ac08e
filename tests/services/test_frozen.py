"""A process that was itself frozen does not blame its peer."""

import signal

import pytest

from tests.link.world import TIMEOUT, World
from tests.rig import FREEZE_TIMEOUT, eventually

ROLES = ["transmitter", "receiver", "emulator"]


@pytest.fixture
def scene(tmp_path):
    """A transfer under way, and its three parties."""
    world = World(tmp_path)
    parties = {
        "transmitter": world.transmitter(world.file(300), block_bits=256),
        "receiver": world.receiver(),
    }
    world.run(0.05)
    assert world.overview.running
    yield world, parties | {"emulator": world}
    world.close()


def reasons(world, parties):
    outcomes = world.finish(parties["transmitter"], parties["receiver"])
    world.run(3 * TIMEOUT)
    return [outcome.reason for outcome in outcomes] + [world.log.of("failed")[0]["reason"]]


@pytest.mark.parametrize("timeouts", [1.01, 1.1, 3])
@pytest.mark.parametrize("victim", ROLES)
def test_all_three_name_the_one_that_was_frozen(scene, victim, timeouts):
    world, parties = scene
    parties[victim].machine.frozen_until = world.time + (timeouts + (victim == "receiver") / 8) * TIMEOUT
    for reason in reasons(world, parties):
        assert f"timed out: the {victim}" in reason


@pytest.mark.parametrize("timeouts", [0.9, 1, 10])
def test_a_transfer_outlives_a_freeze_of_the_whole_machine(scene, timeouts):
    world, parties = scene
    for number, party in enumerate(parties.values()):
        party.machine.frozen_until = world.time + timeouts * TIMEOUT + number / 100
    assert all(outcome.verified for outcome in world.finish(parties["transmitter"], parties["receiver"]))


def test_a_peer_that_stays_silent_after_the_freeze_is_still_given_up(scene):
    world, parties = scene
    parties["receiver"].machine.frozen_until = world.time + 2 * TIMEOUT
    world.machine.frozen_until = float("inf")
    world.run(3 * TIMEOUT - 0.1)
    assert not parties["receiver"].outcome
    world.run(0.2)
    assert "timed out: the emulator" in parties["receiver"].outcome.reason


@pytest.mark.slow
@pytest.mark.parametrize("victim", ROLES)
def test_a_real_process_that_was_stopped_names_itself(rig, victim):
    timeout = ("--timeout", FREEZE_TIMEOUT)
    emulator, receiver = rig.emulator(*timeout), rig.receive("--once", *timeout)
    transmitter = rig.send(rig.file(10**6), "--lanes", 1, "--block-bits", 256, *timeout)
    emulator.until("started")
    processes = {"transmitter": transmitter, "receiver": receiver, "emulator": emulator}
    processes[victim].signal(signal.SIGSTOP)
    eventually(lambda: all(end.wait() for end in (transmitter, receiver) if end is not processes[victim]))
    processes[victim].signal(signal.SIGCONT)
    assert transmitter.wait() == receiver.wait() == 1
    for said in (transmitter.stderr, receiver.stderr, emulator.until("failed")["reason"]):
        assert f"timed out: the {victim}" in said or f"the {victim} was frozen" in said
