"""DataEncoder and DataDecoder, over a known channel."""

import copy
import itertools
import random
import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from common.coding.choices import Choices
from common.coding.interfaces import Alphabets
from common.coding.payload import InMemory
from common.coding.planner import make_plan
from common.coding.sparse.plan import SparsePlan
from common.scheme.coders import model_of
from shiftmatch import Channel, CodingError, DataDecoder, DataEncoder
from tests.coding.wire import RANDOM_5_BY_7, channel_of, cross, noise_of

BSC = Channel.parse("bsc:0.1")
both_modes = pytest.mark.parametrize("sparse", [False, True], ids=["lanes", "sparse"])
both_versions = pytest.mark.parametrize("version", [1, 2])
seeded = settings(derandomize=True, deadline=None, database=None, max_examples=40)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("spec", "trips"),
    [
        *{"bsc:0.1": 14, "bec:0.3": 9, "z:0.5": 24, "awgn:0:8": 10, "qsc:256:0.1": 8}.items(),
        *{"typewriter:5": 12, "bsc:0": 3, "bsc:0.4": 310}.items(),
        (RANDOM_5_BY_7, 18),
    ],
)
@both_versions
def test_100_kib_averages_99_7_percent_of_capacity(spec, trips, version):
    channel, seeds = channel_of(spec), range(4 if (spec, version) == ("bsc:0.4", 1) else 12)
    crossings = [cross(channel, 100 * 1024, seed, sparse=True, version=version) for seed in seeds]
    assert 0.997 <= np.mean([each.rate for each in crossings]) / channel.capacity < 1.002
    most = trips if version == 2 else 100 / min(channel.capacity, 1)
    assert np.mean([each.round_trips for each in crossings]) < most


@pytest.mark.slow
@both_versions
def test_every_small_size(version):
    for size in range(130):
        spec = ("bsc:0.02", "bec:0.2", RANDOM_5_BY_7, "bsc:0")[size % 4]
        cross(spec, size, seed=size, sparse=True, version=version)


@st.composite
def channels(draw):
    """With zeros, inputs of no use, and outputs that never happen."""
    chance = np.random.default_rng(draw(st.integers(0, 2**32)))
    shape = [draw(st.sampled_from([2, 2, 3, 4, 6, 7, 16, 17, 100])) for _ in "xy"]
    matrix = chance.random(shape) ** 8 * (chance.random(shape) < 0.6)
    matrix[np.arange(shape[0]), np.arange(shape[0]) % 2] += matrix.sum(axis=1) * 2 + 1e-3
    return Channel(matrix / matrix.sum(axis=1, keepdims=True))


@pytest.mark.slow
@seeded
@given(channels(), st.integers(1, 150), st.integers(1, 4), st.integers(-1, 1), st.booleans(), st.randoms())
@both_versions
def test_any_channel_and_any_cut_into_segments(version, channel, segment, count, excess, learn, chance):
    payload, told = chance.randbytes(max(segment * count + excess, 1)), model_of(channel)
    told = Alphabets(*channel.matrix.shape) if learn else told
    plan = SparsePlan(told, 2**64 - 1, len(payload), segment, chance.choice([0, 400, 10**6]), version)
    store, noise, packing = InMemory(bytearray()), noise_of(channel.matrix, segment), plan.packing
    sender, mirror = plan.sender(InMemory(bytearray(payload))), plan.mirror(store)
    while not sender.done:
        x = np.frombuffer(packing.inputs.unpack(sender.send()), np.uint8)
        sender.feedback(y := packing.outputs.pack(noise(x).tobytes()))
        mirror.absorb(y)
        assert payload.startswith(store.content)
    assert store.content == payload
    assert (sender.state(), sender.progress()) == (mirror.state(), mirror.progress())
    assert mirror.progress().blocks == -(-len(payload) // segment)


@pytest.mark.slow
@both_versions
def test_a_burst_of_many_frames_and_a_file_of_zeros(version):
    assert cross(BSC, bytes(700_000), sparse=True, version=version).rate > 0.998 * BSC.capacity


@both_versions
def test_a_given_input_pmf_is_used(version):
    channel, sent = Channel(BSC.matrix, [0.97, 0.03]), []
    noise = noise_of(channel.matrix, 1)
    crossing = cross(channel, 10_000, link=lambda x: sent.append(x) or noise(x), sparse=True, version=version)
    assert np.concatenate(sent).mean() == pytest.approx(0.03, abs=0.002)
    assert crossing.rate == pytest.approx(channel.information, rel=0.04)


@pytest.mark.slow
def test_lanes_are_the_default_and_their_padding_costs_little():
    channel = Channel.parse("bec:0.05")
    crossing = cross(channel, 30_000)
    lanes = len(crossing.outputs) / crossing.round_trips
    assert lanes in (16, 32, 64)
    assert crossing.rate > 0.99 * channel.capacity


@pytest.mark.parametrize(
    ("real", "told", "share"),
    [("bsc:0.15", "bsc:0.1", 0.93), ("bsc:0.002", "bsc:0", 0.9), ("bsc:0.025", "bsc:0", 0.4)],
)
@both_versions
def test_a_wrong_model_only_costs_bits(real, told, share, version):
    real = Channel.parse(real)
    crossing = cross(told, 50_000, link=noise_of(real.matrix, 1), sparse=True, version=version)
    assert crossing.rate > share * real.capacity


@pytest.mark.slow
@pytest.mark.parametrize(
    ("real", "told"),
    [("bsc:0.4", "bsc:0.01"), ("bsc:0.9", "bsc:0.1"), ("bsc:0.2", "z:0.1"), ("bsc:0.268", "bsc:0.1")],
)
@both_versions
def test_a_hopeless_model_ends_with_the_cause(real, told, version):
    with pytest.raises(CodingError, match=r"far from the one assumed.*lose symbols.*in bursts.*learn"):
        cross(told, 20_000, link=noise_of(Channel.parse(real).matrix, 1), sparse=True, version=version)


@pytest.mark.slow
@both_modes
@both_versions
def test_damaged_outputs_never_give_wrong_data(sparse, version):
    crossing, caught = cross(BSC, 300, sparse=sparse, version=version), 0
    for seed in range(20):
        outputs, decoder = crossing.outputs.copy(), DataDecoder(BSC, 300, 1, sparse=sparse, version=version)
        outputs[random.Random(seed).randrange(len(outputs))] ^= 1
        try:
            decoder.receive(outputs)
            assert decoder.data == crossing.data  # that output was an idle lane's, or a report's
        except CodingError:
            assert not decoder.done
            caught += 1
    assert caught > 10


@both_modes
def test_misuse_changes_nothing(sparse):
    clean, noise = cross(BSC, 20, sparse=sparse), noise_of(BSC.matrix, 1)
    encoder, decoder = DataEncoder(BSC, clean.data, 1, sparse=sparse), DataDecoder(BSC, 20, 1, sparse=sparse)
    outputs = []
    while not encoder.done:
        with pytest.raises(ValueError, match="call send"):
            encoder.feedback([0])
        with pytest.raises(ValueError, match="not complete"):
            _ = decoder.data
        x = encoder.send()
        y = noise(x)
        x[:] = 9
        bad = (
            y + 2,
            y.astype(int) - 2,
            y.astype(float),
            y[None],
            None,
            "01",
            [[0], 1],
            [2**70],
            y.astype(int) + 256,
        )
        for value in bad if len(outputs) % 50 == 0 else ():
            for call in (encoder.feedback, decoder.receive):
                with pytest.raises(ValueError, match="output"):
                    call(value)
        with pytest.raises(ValueError, match="were sent"):
            encoder.feedback(y[1:])
        assert encoder.send().max() <= 1
        encoder.feedback(y.tolist())
        decoder.receive([])
        decoder.receive(y.astype(bool))
        outputs.append(y)
    assert (np.concatenate(outputs) == clean.outputs).all()
    for call in (encoder.send, lambda: encoder.feedback([0])):
        with pytest.raises(ValueError, match="is done"):
            call()
    decoder.receive([0])
    assert decoder.data == clean.data


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: DataEncoder("bsc:0.1", b"", 1), "must be a Channel"),
        (lambda: DataEncoder(BSC, "text", 1), "must be bytes"),
        (lambda: DataEncoder(BSC, 5, 1), "must be bytes"),
        (lambda: DataEncoder(BSC, b"", -1), "seed"),
        (lambda: DataEncoder(BSC, b"", None), "seed"),
        (lambda: DataEncoder(BSC, b"", 1, sparse="no"), "True or False"),
        (lambda: DataEncoder((2, 2), b"", 1, sparse=False), "sparse feedback"),
        (lambda: DataEncoder(BSC, b"", 1, version=3), "version"),
        (lambda: DataDecoder(BSC, 0, 1, version="2"), "version"),
        (lambda: DataDecoder(Channel.parse("bsc:0.499"), 1, 1, sparse=True, version=2), "too low"),
        (lambda: DataDecoder((1, 2), 0, 1), "alphabet"),
        (lambda: DataDecoder((2, 257), 0, 1), "alphabet"),
        (lambda: DataDecoder(BSC, -1, 1), "size"),
        (lambda: DataDecoder(BSC, 1.5, 1), "size"),
        (lambda: DataDecoder(Channel.parse("bsc:0.4999"), 1, 1, sparse=True), "too low"),
    ],
)
def test_bad_arguments(make, cause):
    with pytest.raises(ValueError, match=cause):
        make()


@pytest.mark.parametrize(("spec", "version"), [("bsc:0.49", 2), ("bsc:0.498", 1)])
def test_the_services_keep_to_version_1_on_a_channel_too_faint_for_a_trellis_code(spec, version):
    channel = Channel.parse(spec)
    assert make_plan(Choices(sparse=True), model_of(channel), channel.capacity, 99, 0, 2).version == version


def test_a_copy_is_refused_and_not_shared():
    with pytest.raises(TypeError, match="cannot be copied"):
        copy.copy(DataDecoder(BSC, np.int64(1), np.uint8(1)))


def test_outputs_beyond_the_end_are_not_kept():
    crossing = cross(BSC, 10, sparse=True)
    decoder = DataDecoder(BSC, 10, 1, sparse=True)
    decoder.receive(np.append(crossing.outputs, [1] * 99))
    assert decoder.data == crossing.data

    tracemalloc.start()
    for _ in range(20):
        decoder._mirror.absorb(bytes(2**18))
    kept, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert kept < 2**18


@pytest.mark.slow
@pytest.mark.parametrize("told", ["bsc:0.4", "bec:0.95", "qsc:16:0.8"])
@both_versions
def test_a_channel_far_better_than_its_model_gets_the_models_rate_at_least(told, version):
    crossing = cross(told, 20_000, link=lambda x: x, sparse=True, version=version)
    assert crossing.rate > 0.9 * Channel.parse(told).capacity


@pytest.mark.parametrize("data", [np.arange(5), np.zeros((2, 20), np.uint8)])
def test_an_array_of_more_bytes_than_its_length_says_so_and_is_sent_whole(data):
    with pytest.warns(UserWarning, match="size=40"):
        encoder = DataEncoder(BSC, data, 1, sparse=True)
    assert (encoder.send() == DataEncoder(BSC, data.tobytes(), 1, sparse=True).send()).all()


@pytest.mark.slow
@both_modes
@both_versions
def test_a_decoder_knows_what_a_round_trip_lacks_and_both_ends_how_far_they_are(sparse, version):
    noise, options, fractions = noise_of(BSC.matrix, 1), {"sparse": sparse, "version": version}, []
    encoder, decoder = DataEncoder(BSC, bytes(400), 1, **options), DataDecoder(BSC, 400, 1, **options)
    assert repr(decoder).endswith(f"version {version}: 0% crossed>")
    while not encoder.done:
        y = noise(encoder.send())
        fractions.append((len(y), encoder.fraction, decoder.fraction))
        for start, end in itertools.pairwise(sorted({0, len(y) // 3, len(y)})):
            assert decoder.expected == len(y) - start
            decoder.receive(y[start:end])
        encoder.feedback(y)
    assert (decoder.expected, decoder.fraction, encoder.fraction) == (0, 1, 1)
    assert repr(encoder).startswith("<DataEncoder of 400 bytes") and repr(encoder).endswith("done>")
    uses, *fractions = np.transpose(fractions)
    for fraction in fractions:
        assert fraction.max() < 1
        assert fraction == pytest.approx((uses.cumsum() - uses) / uses.sum(), abs=0.2)
