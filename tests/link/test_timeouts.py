"""In a transfer, the shortest of the three timeouts holds, whichever process freezes."""

import math
import signal

import pytest

from common.link import capabilities
from common.link.frames import Timeout
from tests.link.scenes import QUICK
from tests.link.world import without

ROLES = ["transmitter", "receiver", "emulator"]
SHORT, LONG = 3, 30


def start(make_world, impatient):
    timeouts = {role: SHORT if role == impatient else LONG for role in ROLES}
    world = make_world(timeout=timeouts["emulator"], delay=0.001)
    return world, {
        "transmitter": world.transmitter(world.file(30), timeout=timeouts["transmitter"], **QUICK),
        "receiver": world.receiver(timeout=timeouts["receiver"]),
    }


@pytest.mark.parametrize("frozen", ROLES)
@pytest.mark.parametrize("impatient", ROLES)
def test_the_others_give_up_after_the_shortest_timeout(make_world, impatient, frozen):
    world, ends = start(make_world, impatient)
    world.run(0.05)
    assert world.overview.running
    ends.pop(frozen, world).machine.frozen_until = math.inf
    world.run(SHORT - 0.1)
    assert not any(end.outcome for end in ends.values())
    world.run(0.2)
    for end in ends.values():
        assert f"timed out: the {frozen}" in end.outcome.reason and f"{SHORT} s" in end.outcome.reason


@pytest.mark.parametrize("impatient", ROLES)
def test_after_the_transfer_each_end_has_its_own_timeout_again(make_world, impatient):
    world, ends = start(make_world, impatient)
    assert all(outcome.verified for outcome in world.finish(*ends.values()))
    world.run(2 * LONG)
    world.machine.frozen_until = math.inf
    world.run(LONG / 2)
    assert [end.end.open for end in ends.values()] == [role != impatient for role in ends]


def test_an_old_end_is_not_sent_a_timeout(make_world):
    with without(capabilities.TIMEOUT):
        world, ends = start(make_world, "emulator")
    assert all(outcome.verified for outcome in world.finish(*ends.values()))
    assert not any(isinstance(frame, Timeout) for end in ends.values() for frame in end.down.frames())


@pytest.mark.slow
def test_real_ends_give_up_on_a_frozen_emulator_after_its_timeout(rig):
    emulator = rig.emulator("--timeout", 4, "--delay", 50)
    ends = rig.receive("--once", "--timeout", 1000), rig.send(rig.file(10**4), "--timeout", 1000)
    emulator.until("progress")
    emulator.signal(signal.SIGSTOP)
    for end in ends:
        assert end.wait() == 1
        assert "the emulator was silent for 4 s" in end.stderr
