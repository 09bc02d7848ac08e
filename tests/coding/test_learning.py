"""Ends that are told only the alphabets."""

from functools import partial

import numpy as np
import pytest

from channel_emulator.channel.drift import Drift, DriftingNoise
from common.coding.packing import Packing
from common.coding.sparse import estimator
from shiftmatch import Channel, CodingError, DataEncoder
from tests.coding import wire
from tests.coding.wire import RANDOM_5_BY_7, channel_of, noise_of

MIB = 2**20
GOOD, BAD, DEAD = ([[1 - p, p], [p, 1 - p]] for p in (0.02, 0.2, 0.5))


@pytest.fixture(params=[1, 2], ids=["version 1", "version 2"])
def cross(request):
    return partial(wire.cross, version=request.param)


def drifting(start, end, uses, shape, seed):
    drift = Drift("start", Channel(start), "end", np.array(end), uses, shape)
    noise = DriftingNoise(drift, Packing.single(2, 2), seed, 1)
    return noise, lambda x: np.frombuffer(noise.corrupt(x.tobytes()), np.uint8)


def changing(*stages):
    """A link that is each matrix for so many uses, and the last for ever."""
    ends, noises, used = (
        np.cumsum([uses for _, uses in stages[:-1]]),
        [noise_of(m, 1) for m, _ in stages],
        [0],
    )

    def link(x):
        pieces = np.split(x, np.clip(ends - used[0], 0, len(x)).astype(int))
        used[0] += len(x)
        return np.concatenate([noise(piece) for noise, piece in zip(noises, pieces, strict=True)])

    return link


@pytest.mark.slow
@pytest.mark.parametrize(
    ("spec", "share"),
    [("bsc:0.1", 0.997), ("bec:0.3", 0.997), ("z:0.5", 0.997), (RANDOM_5_BY_7, 0.995), ("qsc:16:0.1", 0.99)],
)
def test_a_mebibyte_crosses_near_the_true_capacity(cross, spec, share):
    channel = channel_of(spec)
    crossing = cross(channel.matrix.shape, MIB, link=noise_of(channel.matrix, 1))
    assert crossing.rate > share * channel.capacity
    assert (crossing.encoder.channel.matrix == crossing.decoder.channel.matrix).all()
    assert crossing.decoder.channel.matrix == pytest.approx(channel.matrix, abs=0.07)


def test_there_is_no_model_before_the_first_pilots():
    assert DataEncoder((2, 3), b"", 1).channel is None


@pytest.mark.slow
@pytest.mark.parametrize("spec", ["bsc:0", "bsc:0.97", "qsc:64:0.3", "awgn:0:256", "bsc:0.4", "z:0.9"])
@pytest.mark.parametrize("size", [0, 300])
def test_small_files_and_odd_channels(cross, spec, size):
    matrix = Channel.parse(spec).matrix
    cross(matrix.shape, size, link=noise_of(matrix, size))


@pytest.mark.slow
def test_a_ramp_is_followed(cross):
    noise, link = drifting(GOOD, BAD, 5_000_000, "ramp", 1)
    assert 0.99 < cross((2, 2), 2 * MIB, link=link).rate / noise.state().mean_capacity < 1.001


@pytest.mark.slow
@pytest.mark.parametrize("stay", [300, 3000, 30_000, 5_000_000])
def test_switching_at_any_pace_delivers(cross, stay):
    for seed in range(4):
        noise, link = drifting(GOOD, BAD, stay, "switch", seed)
        assert cross((2, 2), 20_000, seed, link).rate > 0.5 * noise.state().mean_capacity


def test_the_input_pmf_follows_a_change_of_useful_inputs(cross):
    first, then = ([[1, 0], [0, 1], [0.5, 0.5]], [[0.5, 0.5], [0, 1], [1, 0]])
    crossing = cross((3, 2), 100_000, link=changing((first, 300_000), (then, 0)))
    assert crossing.encoder.channel.input_pmf == pytest.approx([0, 0.5, 0.5], abs=0.02)


@pytest.mark.slow
@pytest.mark.parametrize("start", [0, 100, 5000, 85_000, 93_500, 94_000])
@pytest.mark.parametrize("outage", [DEAD, [[1, 0], [1, 0]]], ids=["noise", "silence"])
def test_the_ends_wait_through_an_outage(cross, start, outage):
    crossing = cross((2, 2), 10_000, link=changing((GOOD, start), (outage, 500_000), (GOOD, 0)))
    assert len(crossing.outputs) < 1_000_000


@pytest.mark.slow
@pytest.mark.parametrize("start", [0, 5000])
def test_a_channel_that_stays_dead_is_given_up(cross, start, monkeypatch):
    monkeypatch.setattr(estimator, "DEAD_AFTER", 2**21)
    with pytest.raises(CodingError, match="the channel is dead"):
        cross((2, 2), 10_000, link=changing((GOOD, start), (DEAD, 0)))


@pytest.mark.parametrize(("shape", "period"), [("ramp", 40_000), ("switch", 50)])
def test_drift_is_what_its_name_says_however_it_is_cut(shape, period):
    clean, flipped, count = np.eye(2), 1 - np.eye(2), 160_000
    (noise, whole), (_, cut) = (drifting(clean, flipped, period, shape, 1) for _ in "ab")
    y = whole(np.zeros(count, np.uint8))
    assert (y == np.concatenate([cut(np.zeros(n, np.uint8)) for n in (1, 777, count - 778)])).all()
    assert y[0] == 0
    if shape == "ramp":
        assert y.reshape(16, -1).mean(axis=1) == pytest.approx(
            np.tile([1, 3, 5, 7, 7, 5, 3, 1], 2) / 8, abs=0.02
        )
        assert noise.state().mean_capacity == pytest.approx(1 - 0.5 / np.log(2), abs=1e-3)
    else:
        stays = np.diff(np.flatnonzero(np.diff(y)))
        assert (stays.mean(), stays.std()) == pytest.approx((period, period), rel=0.08)
        assert noise.state().mean_capacity == pytest.approx(1)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_a_channel_that_is_now_good_and_now_all_but_dead_delivers(cross, seed):
    noise, link = drifting(GOOD, [[0.55, 0.45], [0.45, 0.55]], 30_000, "switch", seed)
    assert cross((2, 2), 30_000, seed, link).rate > 0.2 * noise.state().mean_capacity


@pytest.mark.slow
@pytest.mark.parametrize("start", [100_000, 1_000_000])
def test_a_faint_channel_that_turns_good_wastes_little(start):
    link = changing(([[0.7, 0.3], [0.3, 0.7]], start), (np.eye(2), 0))
    assert len(wire.cross((2, 2), 250_000, link=link, version=2).outputs) < 1.05 * (2e6 + 0.881 * start)


@pytest.mark.slow
def test_a_steady_link_that_cannot_be_learnt_is_not_said_to_have_changed():
    noise = noise_of(GOOD, 1)

    def loses_its_tail(x):
        return np.where(np.arange(len(x)) < len(x) - 128, noise(x), 0)

    with pytest.raises(CodingError, match="too noisy to learn, loses the start or end") as failure:
        wire.cross((2, 2), 2000, link=loses_its_tail, version=2)
    assert "to follow" not in str(failure.value)
