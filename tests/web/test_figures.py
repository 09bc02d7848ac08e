"""What is said of whole transfers, in the log, the metrics and the page's data."""

import numpy as np
import pytest

from channel_emulator.trail import Trail
from channel_emulator.watch.wording import details
from channel_emulator.web import history, metrics
from common.channel import Channel
from common.coding.interfaces import Progress

RAMP = {"drift_to": "bsc:0.15", "drift_uses": 600_000}


def test_the_bits_still_to_send_fall_by_the_same_share_in_each_burst(make_world):
    world = make_world()
    sent, _ = world.carry(world.file(100_000), sparse=True)
    [record] = world.overview.recent
    backlog = history.backlog(record, learning=False)
    assert backlog["round_trips"][:4] == [0, 1, 2, 3] and backlog["round_trips"][-1] == sent.round_trips
    bits = np.array(backlog["bits"])
    assert bits[1:4] / bits[:3] == pytest.approx(1 - sent.capacity, abs=0.02) and bits[-1] == 0
    assert history.rates(record) is None and not world.log.of("warning")


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.slow
def test_some_bits_are_still_to_send_until_the_last_round_trip(make_world, version, seed):
    world = make_world(delay=0.02, seed=seed)
    world.carry(world.file(200_000), {"version": version}, sparse=True)
    *before, last = history.backlog(world.overview.recent[0], learning=False)["bits"]
    assert min(before) > 0 == last


def test_the_time_left_counts_the_round_trips_that_carry_little(make_world):
    world = make_world(delay=0.6)
    sent, _ = world.carry(world.file(100_000), sparse=True)
    totals = [r["seconds"] + r["seconds_left"] for r in world.log.of("progress")]
    assert len(totals) > 5 and totals == pytest.approx([sent.seconds] * len(totals), rel=0.3)


def test_in_version_1_the_time_left_waits_for_a_whole_segment(make_world, monkeypatch):
    monkeypatch.setattr("common.coding.sparse.planner.segment_for", lambda *_: 2000)
    world = make_world(delay=0.05)
    sent, _ = world.carry(world.file(7900), {"version": 1}, sparse=True)
    assert sent.blocks == 4
    first = [record for record in world.log.of("progress") if not record["blocks_done"]]
    assert first and all(record["seconds_left"] is None for record in first)
    totals = [r["seconds"] + r["seconds_left"] for r in world.log.of("progress") if r["seconds_left"]]
    assert totals and totals == pytest.approx([sent.seconds] * len(totals), rel=0.5)
    assert not any(details(record)[0].startswith("100%") for record in world.log.of("progress"))

    in_segment = history.backlog(world.overview.recent[0], learning=False)["in_segment"]
    assert np.count_nonzero(np.diff(in_segment) > 4000) == 3 and in_segment[-1] == 0


@pytest.mark.parametrize(
    ("size", "version", "options"),
    [
        (100_000, 2, {"unknown": True, **RAMP}),
        (1030, 1, {"drift_to": "bsc:0.06", "drift_uses": 15_000}),
        (1030, 2, {"drift_to": "bsc:0.06", "drift_uses": 8000}),
    ],
    ids=["learning", "padded lanes, of which one is mostly idle", "unpadded lanes"],
)
@pytest.mark.slow
def test_under_drift_all_agree_on_the_mean_capacity(make_world, size, version, options):
    world = make_world("bsc:0.02", **options)
    sent, _ = world.carry(world.file(size), {"version": version})
    [finished], [record] = world.log.of("finished"), world.overview.recent
    assert finished["efficiency"] == pytest.approx(sent.efficiency, abs=1e-12)
    assert f"{sent.efficiency:.2%} of mean capacity" in details(finished)[-1]
    assert len(world.log.of("warning")) == (not options.get("unknown"))

    rates = history.rates(record)
    lengths = np.diff(rates["uses"])
    assert lengths @ rates["rate"] == pytest.approx(8 * finished["payload_bytes"])
    assert lengths @ rates["capacity"] / sent.channel_uses == pytest.approx(sent.capacity, rel=0.01)
    assert min(rates["capacity"]) == pytest.approx(Channel.parse(options["drift_to"]).capacity, abs=0.03)


@pytest.mark.slow
def test_the_capacity_gauge_follows_a_drift(make_world):
    world = make_world("bsc:0.02", unknown=True, **RAMP)
    registry = metrics.registry(world.overview)
    parties = world.transmitter(world.file(50_000)), world.receiver()
    world.run(100, until=lambda: world.overview.totals.channel_uses > 100_000)
    [record] = world.overview.running.values()
    now = Channel(record.matrix_now).capacity
    assert registry.get_sample_value("shiftmatch_capacity_bits_per_use") == pytest.approx(now, abs=1e-3)
    assert now < 0.8

    sent, _ = world.finish(*parties)
    assert registry.get_sample_value("shiftmatch_channel_uses_total") == sent.channel_uses
    assert registry.get_sample_value("shiftmatch_capacity_bits_per_use") == world.overview.channel.capacity


def test_a_wrong_model_is_never_said_to_beat_capacity(make_world):
    world = make_world("bsc:0.3", assume="bsc:0.1", delay=0.01)
    world.carry(world.file(8000))
    last, [failed] = world.log.of("progress")[-1], world.log.of("failed")
    assert last["overrated"] and "capacity" not in "".join(details(last))
    assert failed["channel_uses"] and failed["seconds_left"] is None
    assert failed["rate"] == failed["efficiency"] == failed["bytes_per_second"] == 0


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in (1, 2))])
@pytest.mark.parametrize("unknown", [True, False], ids=["learning", "lanes"])
def test_outages_put_no_rate_above_what_the_alphabet_allows(make_world, seed, unknown):
    outages = {"drift_to": "bsc:0.5", "drift_shape": "switch", "drift_uses": 100_000 if unknown else 5000}
    world = make_world("bsc:0.01", seed=seed, delay=0.3 if unknown else 0.02, unknown=unknown, **outages)
    world.carry(world.file(50_000 if unknown else 2000), block_bits=None if unknown else 256)
    plotted = [rate for rate in history.rates(world.overview.recent[0])["rate"] if rate is not None]
    assert 0.5 < max(plotted) <= 1 + 1e-9
    assert max(record["rate"] for record in world.log.of("progress")) <= 1


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_each_plotted_rate_is_the_progress_made_in_its_stretch(make_world, seed):
    outages = {"drift_to": "bsc:0.5", "drift_shape": "switch", "drift_uses": 100_000}
    world = make_world("bsc:0.01", seed=seed, delay=0.3, unknown=True, **outages)
    world.carry(world.file(50_000))
    [record] = world.overview.recent
    rates = history.rates(record)
    progress = {point.uses: point.bits for point in record.by_use.points}
    plotted = np.cumsum(np.diff(rates["uses"]) * rates["rate"])
    assert plotted == pytest.approx([progress[uses] for uses in rates["uses"][1:]], abs=100)
    assert plotted[-1] == pytest.approx(8 * record.statistics.payload_bytes)


@pytest.mark.slow
def test_a_rate_is_withheld_only_while_no_longer_stretch_makes_it_possible(make_world):
    world = make_world("bsc:0.1", unknown=True)
    world.carry(world.file(500))
    [record] = world.overview.recent

    def plotted(*bits):
        record.by_use = Trail(Progress())
        for i, each in enumerate(bits, 1):
            record.by_use.add(Progress(i * 10**6, each * 10**6), i)
        return history.rates(record)["rate"]

    assert plotted(0.5, 0.6, 1.0) == pytest.approx([0.5, 0.1, 0.4])  # capacity is 0.531
    assert plotted(0.5, 0.6, 1.4) == pytest.approx([0.5, 0.45])  # an underestimate is corrected
    assert plotted(0.5, 1.0, 0.8) == pytest.approx([0.5, 0.15])  # and an overestimate
    assert plotted(0.6, 1.0, 1.5) == pytest.approx([0.5, 0.5])
    assert plotted(0.5, 1.4, 1.8) == [0.5, None, None]
