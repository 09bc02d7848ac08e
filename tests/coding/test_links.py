"""Version 2 over links that echo, fade, lag and slip. `make bench` has the figures for larger files."""

import numpy as np
import pytest

from shiftmatch import Channel, CodingError, DataDecoder, DataEncoder
from tests.coding.wire import cross, noise_of
from tests.links import LINKS, Echo, GilbertElliott, Slipping, bsc, evened


def learn(link, size, seed=1, shape=None):
    return cross(shape or link.shape, size, seed, link, version=2)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "rate", "share"),
    [
        ("steady", 0.531, 0.995),
        ("moody", 0.552, 0.98),
        ("dropouts", 0.811, 0.975),
        ("crackle", 0.625, 0.98),
        ("dicode", 0.644, 0.975),
        ("epr4", 0.840, 0.92),
        ("pam4", 1.972, 0.975),
        ("slips", 0.531, 0.985),
        ("lost bytes", 0.919, 0.985),
    ],
)
def test_a_link_is_crossed_near_its_true_rate_in_few_round_trips(name, rate, share):
    crossing = learn(LINKS[name](1), 2**18)
    assert share * rate < crossing.rate < 1.02 * rate
    assert crossing.round_trips <= 25


@pytest.mark.slow
def test_the_estimates_of_true_rates_agree_with_closed_forms():
    assert bsc(0.1, 1).rate(2_000_000) == pytest.approx(0.5310, abs=0.003)
    assert Echo((1, 0), 0, (2, 2), 1).rate(1_000_000) == pytest.approx(0.3689, abs=0.001)  # 1 − h(Q(1))


def test_the_inner_levels_are_kept_under_echoes():
    crossing = learn(Echo((1, 0.8), 20, (4, 32), 1), 50_000)
    assert crossing.encoder.channel.input_pmf[1:3].sum() < 0.3
    assert crossing.rate > 1.7


def test_both_ends_count_the_slips():
    crossing = learn(link := Slipping(bsc(0.02, 1), 3000, 2, 1), 50_000)
    sent, received = (end._side.progress().slips for end in (crossing.encoder, crossing.decoder))
    assert sent == received == pytest.approx(link.slips, rel=0.1)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["steady", "dropouts", "crackle", "epr4"])
def test_noise_is_not_taken_for_slips(name):
    assert learn(LINKS[name](2), 50_000).encoder._side.progress().slips == 0


@pytest.mark.parametrize(("every", "width", "rate"), [(300, 1, 0.6), (2000, 64, 0.7), (40_000, 1500, 0.7)])
def test_frequent_slips_and_long_ones(every, width, rate):
    assert learn(Slipping(bsc(0.01, 1), every, width, 1), 30_000).rate > rate


def test_slips_in_noise_that_comes_in_bursts():
    assert learn(Slipping(GilbertElliott((0.005, 0.4), (500, 60), 1), 5000, 3, 1), 50_000).rate > 0.78


def test_slips_under_an_echo_that_makes_the_next_alignment_plausible():
    plain = learn(Echo((1, 0.6), 6, (2, 8), 1), 50_000)
    assert learn(Slipping(Echo((1, 0.6), 6, (2, 8), 1), 5000, 1, 1), 50_000).rate > 0.98 * plain.rate


@pytest.mark.parametrize("lag", [-64, -3, 1, 8, 37, 64])
@pytest.mark.parametrize("spec", ["bsc:0.05", "bec:0.3"])
def test_a_steady_lag_costs_next_to_nothing(spec, lag):
    channel = Channel.parse(spec)
    noise = noise_of(channel.matrix, 1)

    def link(x):
        return evened(np.append(np.ones(max(lag, 0)), noise(x)[max(-lag, 0) :]), len(x))

    assert learn(link, 20_000, shape=channel.matrix.shape).rate > 0.96 * channel.capacity


def test_a_round_trip_may_be_lost_whole():
    link, chance = bsc(0.05, 1), np.random.default_rng(1)
    assert learn(lambda x: link(x) * (chance.random() > 0.2), 10_000, shape=(2, 2)).rate > 0.3


def test_a_link_of_bytes_needs_few_pilots():
    noise = noise_of(Channel.parse("qsc:256:0.02").matrix, 1)
    assert learn(noise, 20_000, shape=(256, 256)).rate > 6.5


def test_a_link_that_slips_is_no_known_channel():
    with pytest.raises(CodingError, match="lose symbols"):
        cross("bsc:0.1", 20_000, link=LINKS["slips"](1), sparse=True, version=2)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["dicode", "lost bytes"])
def test_damaged_outputs_never_give_wrong_data(name):
    crossing, caught = learn(link := LINKS[name](1), 4000), 0
    for seed in range(30):
        chance, outputs = np.random.default_rng(seed), crossing.outputs.copy()
        spoilt = outputs[chance.integers(len(outputs)) :][: 4 ** (seed % 6)]
        spoilt[:] = (spoilt + chance.integers(1, link.shape[1], len(spoilt))) % link.shape[1]
        decoder = DataDecoder(link.shape, 4000, 1, version=2)
        try:
            decoder.receive(outputs)
            assert decoder.data == crossing.data
        except CodingError:
            caught += 1
    assert caught > 20


@pytest.mark.slow
@pytest.mark.parametrize("told", [Channel.parse("bsc:0.1"), Channel.parse("qsc:7:0"), (2, 2), (256, 256)])
@pytest.mark.parametrize("symbols", [1, 2])
def test_garbage_never_gives_data(told, symbols):
    """It follows a good start, so that a learning decoder has a model."""
    encoder = DataEncoder(told, bytes(999), 1, sparse=True, version=2)
    decoder = DataDecoder(told, 999, 1, sparse=True, version=2)
    with pytest.raises(CodingError):
        decoder.receive(encoder.send())
        decoder.receive(np.random.default_rng(1).integers(0, symbols, 200_000))
        _ = decoder.data
