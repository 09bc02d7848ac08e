"""What the log and the metrics say of a link whose matrix nobody knows."""

import numpy as np
import pytest

from channel_emulator.web import metrics
from common.channel import Channel
from tests.web.links import link, noisily, softly


def warnings(world):
    return [record["reason"] for record in world.log.of("warning")]


def slipping_in_long_calls(x, chance):
    """The pilots are too few to meet the slip."""
    y = noisily(x, chance)
    return np.append(np.delete(y, 500), 0) if len(x) > 4000 else y


def test_the_rate_stands_beside_the_capacity_of_the_counts(make_world):
    world = make_world(link(softly, alphabets=(2, 4)))
    sent, _ = world.carry(world.file(5000))
    [finished] = world.log.of("finished")
    assert finished["capacity"] is finished["efficiency"] is finished["mean_capacity"] is None
    assert finished["observed_capacity"] == pytest.approx(Channel.parse("bsc:0.05").capacity, abs=0.01)
    assert finished["observed_noise"] == pytest.approx(0.05, abs=0.005)
    text = "\n".join(world.log.lines)
    assert f"{sent.rate:.4f} bits/use; the observed counts' memoryless capacity is 0.7" in text
    assert f"{2 * sent.channel_uses:,} bits fed back" in text and "of capacity" not in text
    assert not warnings(world)

    registry = metrics.registry(world.overview)
    assert registry.get_sample_value("shiftmatch_channel_uses_total") == sent.channel_uses
    assert registry.get_sample_value("shiftmatch_capacity_bits_per_use") is None


@pytest.mark.parametrize("transmit", [noisily, slipping_in_long_calls])
def test_a_burst_of_many_minutes_shows_progress_and_the_time_left_all_the_way(make_world, transmit):
    world = make_world(link(transmit))
    sent, _ = world.carry(world.file(50_000))
    burst = [r for r in world.log.of("progress") if r["bursts"] == 1 and r["seconds"] > 3]
    assert burst[0]["fraction"] == 0 and burst[-1]["seconds"] > 200
    assert len({r["fraction"] for r in burst}) > 30
    assert burst[0]["seconds_left"] is None  # pilots do not show the pace
    totals = [r["seconds"] + r["seconds_left"] for r in burst if r["seconds"] > 20]
    assert totals == pytest.approx([sent.seconds] * len(totals), rel=0.4)
    assert any(line.endswith("waiting for the link") for line in world.log.lines)
    assert sum("  sent  " in line for line in world.log.lines) < len(burst) / 2


@pytest.mark.parametrize("assume", [None, "bsc:0.05"])
def test_the_symbols_shown_are_consecutive_on_the_link(make_world, assume):
    world = make_world(setup := link(lambda x, _: x, assume=assume))
    world.carry(world.file(2000), **({"block_bits": 256} if assume else {}))
    shown = [r for r in world.log.of("progress") + world.log.of("finished") if r["sent"]]
    wire = bytes(setup.medium.sent)
    assert len(shown) > 5 and all(r["sent"] == r["received"] for r in shown)
    assert all(bytes(r["sent"]) in wire[: r["channel_uses"]][-9000:] for r in shown)


def test_the_symbols_shown_are_not_the_padding_at_the_end_of_a_call(make_world):
    def losing(x, _):
        return np.append(x[:-100], np.zeros(100)) if len(x) > 4000 else x

    world = make_world(link(losing))
    world.carry(world.file(5000))
    shown = [r for r in world.log.of("progress") if r["bursts"] == 1]
    assert len(shown) > 20 and all(r["sent"] == r["received"] for r in shown)


def test_a_misfit_that_the_share_of_noise_would_hide_is_put_in_words(make_world):
    world = make_world("bac:0.05:0.15", assume="bsc:0.1")
    world.carry(world.file(20_000), sparse=True)
    assert warnings(world)[0].endswith("but in other ways")
