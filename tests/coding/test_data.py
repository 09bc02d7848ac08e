"""DataEncoder and DataDecoder, over a known channel."""

import copy
import os
import random
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from common.coding.payload import InMemory
from common.coding.seam import Alphabets
from common.coding.sparse.plan import SparsePlan
from common.scheme.coders import model_of
from shiftmatch import Channel, CodingError, DataDecoder, DataEncoder
from tests.coding.wire import RANDOM_5_BY_7, channel_of, cross, noise_of

BSC = Channel.parse("bsc:0.1")
both_modes = pytest.mark.parametrize("sparse", [False, True], ids=["lanes", "sparse"])
seeded = settings(derandomize=True, deadline=None, database=None, max_examples=40)


@pytest.mark.parametrize(
    ("spec", "trials"),
    [
        *((spec, 12) for spec in ("bsc:0.1", "bec:0.3", "z:0.5", "awgn:0:8", "qsc:256:0.1", RANDOM_5_BY_7)),
        *((spec, 2) for spec in ("typewriter:5", "bsc:0")),
        ("bsc:0.4", 4),
    ],
)
def test_100_kib_averages_99_7_percent_of_capacity(spec, trials):
    channel = channel_of(spec)
    crossings = [cross(channel, 100 * 1024, seed, sparse=True) for seed in range(trials)]
    assert 0.997 <= np.mean([each.rate for each in crossings]) / channel.capacity < 1.001
    assert np.mean([each.round_trips for each in crossings]) < 100 / min(channel.capacity, 1)


def test_every_small_size():
    for size in range(130):
        cross(("bsc:0.02", "bec:0.2", RANDOM_5_BY_7)[size % 3], size, seed=size, sparse=True)
    for size in range(20):
        cross("qsc:4:0.05", size, seed=size)


@st.composite
def channels(draw):
    """With zeros, inputs of no use, and outputs that never happen."""
    chance = np.random.default_rng(draw(st.integers(0, 2**32)))
    shape = [draw(st.sampled_from([2, 2, 3, 4, 6, 7, 16, 17, 100])) for _ in "xy"]
    matrix = chance.random(shape) ** 8 * (chance.random(shape) < 0.6)
    matrix[np.arange(shape[0]), np.arange(shape[0]) % 2] += matrix.sum(axis=1) * 2 + 1e-3
    return Channel(matrix / matrix.sum(axis=1, keepdims=True))


@seeded
@given(channels(), st.integers(1, 150), st.integers(1, 4), st.integers(-1, 1), st.booleans(), st.randoms())
def test_any_channel_and_any_cut_into_segments(channel, segment, count, excess, learn, chance):
    payload, told = chance.randbytes(max(segment * count + excess, 1)), model_of(channel)
    told = Alphabets(*channel.matrix.shape) if learn else told
    plan = SparsePlan(told, 2**64 - 1, len(payload), segment, ask_above=chance.choice([0, 400, 10**6]))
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


def test_a_burst_of_many_frames_and_a_file_of_zeros():
    assert cross(BSC, bytes(700_000), sparse=True).rate > 0.998 * BSC.capacity


def test_a_given_input_pmf_is_used():
    channel, sent = Channel(BSC.matrix, [0.97, 0.03]), []
    noise = noise_of(channel.matrix, 1)
    crossing = cross(channel, 10_000, link=lambda x: sent.append(x) or noise(x), sparse=True)
    assert np.concatenate(sent).mean() == pytest.approx(0.03, abs=0.002)
    assert crossing.rate == pytest.approx(channel.information, rel=0.04)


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
def test_a_wrong_model_only_costs_bits(real, told, share):
    real = Channel.parse(real)
    assert cross(told, 50_000, link=noise_of(real.matrix, 1), sparse=True).rate > share * real.capacity


@pytest.mark.parametrize(
    ("real", "told"),
    [("bsc:0.4", "bsc:0.01"), ("bsc:0.9", "bsc:0.1"), ("bsc:0.2", "z:0.1"), ("bsc:0.268", "bsc:0.1")],
)
def test_a_hopeless_model_ends_with_the_cause(real, told):
    with pytest.raises(CodingError, match="far from the one assumed"):
        cross(told, 20_000, link=noise_of(Channel.parse(real).matrix, 1), sparse=True)


ELSEWHERE = """
import random, sys
from shiftmatch import Channel, DataDecoder

spec, size, sparse = sys.argv[1:]
decoder = DataDecoder(Channel.parse(spec) if ":" in spec else (2, 2), int(size), 1, sparse=sparse == "True")
chance = random.Random(0)
while piece := sys.stdin.buffer.read(int(10 ** chance.uniform(0, 4))):
    decoder.receive(piece)
sys.stdout.buffer.write(decoder.data)
"""


@pytest.mark.parametrize(
    ("spec", "sparse"), [("z:0.3", False), ("z:0.3", True), ("awgn:0:8", True), ("?", True)]
)
def test_outputs_alone_suffice_in_another_process_on_another_blas(spec, sparse):
    told, link = ((2, 2), noise_of([[1, 0], [0.3, 0.7]], 1)) if spec == "?" else (spec, None)
    crossing = cross(told, 50_000 if sparse else 500, link=link, sparse=sparse)
    other = {"OPENBLAS_CORETYPE": "Nehalem", "OPENBLAS_NUM_THREADS": "1"}
    command = [sys.executable, "-c", ELSEWHERE, spec, str(len(crossing.data)), str(sparse)]
    assert (
        subprocess.check_output(command, input=crossing.outputs.tobytes(), env=os.environ | other)
        == crossing.data
    )


@both_modes
def test_damaged_outputs_never_give_wrong_data(sparse):
    crossing, caught = cross(BSC, 300, sparse=sparse), 0
    for seed in range(20):
        outputs, decoder = crossing.outputs.copy(), DataDecoder(BSC, 300, 1, sparse=sparse)
        outputs[random.Random(seed).randrange(len(outputs))] ^= 1
        try:
            decoder.receive(outputs)
            assert decoder.data == crossing.data  # that output was an idle lane's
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
    for call in (encoder.send, lambda: encoder.feedback([0]), lambda: decoder.receive([0])):
        with pytest.raises(ValueError, match="is done"):
            call()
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


@pytest.mark.parametrize("told", ["bsc:0.4", "bec:0.95", "qsc:16:0.8"])
def test_a_channel_far_better_than_its_model_delivers_at_the_models_rate(told):
    crossing = cross(told, 20_000, link=lambda x: x, sparse=True)
    assert crossing.rate == pytest.approx(Channel.parse(told).capacity, rel=0.1)
