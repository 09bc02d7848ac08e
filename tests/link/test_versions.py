"""The services agree on a version of the coding, and account for every symbol of it."""

import math
from dataclasses import replace

import pytest

from common.link.frames import DISAGREE, Abort, AbortCode, Decline, Replan, Symbols
from tests.link.scenes import PROPOSAL, QUICK, break_at
from tests.link.world import TIMEOUT, Impostor

MODES = [({}, QUICK), ({}, {"sparse": True}), ({"unknown": True}, {})]


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize(("conditions", "coding"), MODES)
def test_every_symbol_on_the_wire_is_counted(make_world, conditions, coding, version):
    world = make_world("qsc:4:0.05", **conditions)
    transmitter, receiver = world.transmitter(world.file(900), **coding), world.receiver(version=version)
    sent, received = world.finish(transmitter, receiver)
    [started], [finished] = world.log.of("started"), world.log.of("finished")
    assert sent.coding_version == received.coding_version == started["coding_version"] == version

    group = 4 if sent.sparse else 1
    crossed = group * sum(len(frame.x) for frame in transmitter.up.frames() if isinstance(frame, Symbols))
    for result in (sent.record(), received.record(), finished):
        assert result["channel_uses"] + result["padding_uses"] == crossed
        assert bool(result["padding_uses"]) == (version == 1 and not sent.sparse)
        assert result["feedback_bits"] == result["channel_uses"] * math.log2(4)


def test_each_transfer_of_a_connection_takes_the_version_of_its_receiver(world):
    transmitter = world.transmitter(world.file(100), **QUICK)
    for version in (1, 2, 1):
        receiver = world.receiver(version=version)
        sent, _ = world.finish(transmitter, receiver)
        assert sent.verified and sent.coding_version == version
        receiver.stop()
        transmitter.again()
    assert not world.log.of("refused") and not world.log.of("failed")


@pytest.mark.parametrize(("first", "second"), [(1, 2), (2, 1)])
def test_a_transfer_resumes_in_the_other_version(world, first, second):
    path = world.file(2000)
    break_at(world, path, receiver={"version": first}, **QUICK)
    sent, _ = world.carry(path, receiver={"version": second}, **QUICK)
    assert sent.verified and sent.resumed_bytes > 1000 and sent.coding_version == second


@pytest.mark.parametrize("version", [0, 3])
def test_a_version_that_does_not_exist_is_declined(world, version):
    impostor = Impostor(world).join("transmitter").send(replace(PROPOSAL, coding_version=version))
    world.run(0.1)
    assert isinstance(impostor.frames[-1], Decline)


def test_a_transmitter_plans_again_only_in_an_earlier_version(world):
    transmitter = world.transmitter(world.file(100))
    world.run(0.1)
    transmitter.down.write(Replan(2).encode())
    assert "replan frame out of turn" in world.finish(transmitter)[0].reason


@pytest.mark.parametrize("computes", [True, False])
@pytest.mark.parametrize("role", [0, 1])
def test_long_computing_is_no_timeout_but_a_stuck_disk_is(world, role, computes):
    parties = world.transmitter(world.file(300), sparse=True), world.receiver()
    world.run(1, lambda: world.log.of("started"))
    parties[role].machine.work_time, parties[role].machine.computes = 10 * TIMEOUT, computes
    world.run(20 * TIMEOUT)
    parties[role].machine.work_time = 0.002
    sent, _ = world.finish(*parties)
    assert sent.verified if computes else "timed out" in sent.reason


@pytest.mark.parametrize(
    ("abort", "kept"),
    [
        (Abort("in other words", True, AbortCode.DISAGREEMENT), False),
        (Abort(f"{DISAGREE} after 16 rounds", True), False),
        (Abort(f"{DISAGREE}, said the user's link", True, AbortCode.FAILURE), True),
        (Abort("a cause of the future", True, "unheard of"), True),
    ],
)
def test_an_aborts_code_decides_what_is_kept_or_else_its_reason_does(world, abort, kept):
    world.transmitter(world.file(2000), **QUICK)
    receiver = world.receiver()
    world.run(100, lambda: any(each.statistics.fraction > 0.5 for each in world.overview.running.values()))
    receiver.down.write(abort.encode())
    assert world.finish(receiver)[0].reason == abort.reason
    assert bool(world.hidden()) == kept
