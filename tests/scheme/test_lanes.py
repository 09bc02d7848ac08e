"""The services' lanes against the plain tree, one use at a time."""

import random

import numpy as np
import pytest

from common.channel import Channel
from common.coding.lanes import link_code
from common.scheme._kernel import MirrorLanes, Noise, Posterior, SendingLanes, Trials, pad
from common.scheme.code import overrun_limit
from common.scheme.coders import model_of
from tests.scheme.marks import mostly_slow


def random_channel(seed):
    chance = np.random.default_rng(seed)
    matrix = chance.dirichlet(np.full(chance.integers(3, 7), 0.6), chance.integers(2, 6))
    matrix[matrix < 0.08 * (seed % 2)] = 0
    return Channel(matrix / matrix.sum(axis=1, keepdims=True))


NAMED = ["bsc:0.1", "bsc:0", "bsc:1e-9", "bec:0.5", "z:0.5", "z:0.9", "typewriter:7", "qsc:64:0.3"]


@pytest.mark.parametrize(
    "channel", mostly_slow([*map(Channel.parse, NAMED), *map(random_channel, range(8))], 2)
)
@pytest.mark.parametrize(("bits", "length"), [(1500, None), (70, None), (5, None), (600, 1100)])
def test_coasting_sends_what_the_plain_tree_sends(channel, bits, length):
    model, lanes, chance = model_of(channel), 3, random.Random(bits)
    code = link_code(model, bits, 9, length or overrun_limit(model, bits, 1e-12), None if length else 1e-12)
    messages = [0, 2**bits - 1, *(chance.getrandbits(bits) for _ in range(3))]
    sender, mirror = (kind(code, bits * len(messages), lanes) for kind in (SendingLanes, MirrorLanes))
    plain = {lane: (lane, Posterior(code, messages[lane], number=lane)) for lane in range(lanes)}
    noise, outputs, uses = Noise(model, 3, 0), [], 0

    while plain:
        x = sender.send(lambda block, _: messages[block])
        outputs.append(noise.corrupt(x))
        if len(outputs) % 400 < 200:
            sender.work_ahead()
        sender.feedback(outputs[-1])
        for lane, (block, posterior) in list(plain.items()):
            posterior.shift()
            assert x[lane] == posterior.send()
            posterior.update(outputs[-1][lane])
            uses += 1
            if posterior.finished:
                del plain[lane]
                if (block := block + lanes) < len(messages):
                    plain[lane] = block, Posterior(code, messages[block], number=block)

    decoded = {block: message for block, _, message in mirror.absorb(b"".join(outputs))}
    assert sender.done
    assert mirror.done
    assert sender.uses == mirror.uses == uses
    assert sender.digests() == mirror.digests()
    assert length or decoded == dict(enumerate(messages))


@pytest.mark.parametrize(
    "channel", mostly_slow([*map(Channel.parse, NAMED), *map(random_channel, range(4))], 1)
)
@pytest.mark.parametrize(
    ("bits", "length", "epsilon"), [(400, None, 1e-12), (30, None, 0.25), (2, None, 1e-30), (40, 70, None)]
)
@pytest.mark.parametrize("blocks", [5, 11, 16])
def test_unpadded_rounds_are_the_padded_ones_without_the_idle_lanes(channel, bits, length, epsilon, blocks):
    model, lanes, chance = model_of(channel), 5, random.Random(bits)
    code = link_code(model, bits, 9, length or overrun_limit(model, bits, epsilon), epsilon)
    shape = code, bits * (blocks - 1) + 1, lanes
    padded, plain, sender = SendingLanes(*shape), MirrorLanes(*shape), SendingLanes(*shape, padded=False)
    noise, working, ended = Noise(model, 3, 0), list(range(lanes)), []
    inputs, outputs, grid = bytearray(), bytearray(), bytearray()

    def message_of(block, bits):
        return pad(4, block, bits)

    while working:
        x = padded.send(message_of)
        padded.feedback(y := noise.corrupt(x))
        assert sender.send(message_of) == bytes(x[lane] for lane in working)
        sender.work_ahead()
        sender.feedback(bytes(y[lane] for lane in working))
        inputs.extend(x[lane] for lane in working)
        outputs.extend(y[lane] for lane in working)
        grid.extend(y[lane] * (lane in working) for lane in range(lanes))
        for ending in plain.absorb(y):
            ended.append(ending)
            if ending[0] + lanes >= blocks:
                working.remove(ending[0] % lanes)
    assert (sender.done, sender.uses, sender.padding) == (True, len(outputs), 0)
    assert padded.padding == plain.padding == len(grid) - len(outputs)

    for longest in (20, 300, 10**6):
        mirror, at, results = MirrorLanes(*shape), 0, []
        while not mirror.done:
            end = at + chance.randint(lanes, longest)
            x, y = (bytes(symbols + bytes(50))[at:end] for symbols in (inputs, outputs))
            results.append(mirror.absorb_unpadded(y, x))
            at += results[-1][0]
        assert at == mirror.uses == len(outputs)
        assert b"".join(result[2] for result in results) == grid
        assert sorted(ending for result in results for ending in result[3]) == sorted(ended)
        assert mirror.digests() == sender.digests() == padded.digests()
        assert mirror.rounds == plain.rounds


def test_a_tree_never_takes_more_than_its_memory_limit():
    model = model_of(Channel.parse("bsc:0.1"))
    code = link_code(model, 4096, 0, 10**4, None)
    mirror = MirrorLanes(type(code)(**vars(code) | {"memory": 10**6, "trim": 0}), 4096, 1)
    mirror.absorb(bytes(random.Random(0).choices([0, 1], k=10**4)))
    with pytest.raises(ValueError, match="outgrew"):
        mirror.check()


@pytest.mark.slow
@pytest.mark.parametrize(
    "channel",
    [*map(Channel.parse, ["bsc:0.1", "bsc:0.35", "qsc:8:0.6", "qsc:64:0.6"]), *map(random_channel, range(8))],
)
def test_trees_stay_near_the_size_that_lanes_are_planned_by(channel):
    """The planner fills under half the memory limit by this estimate, and a tree grows by quarters."""
    code = link_code(model_of(channel), 4096, 1, 10**7, 1e-12)
    peaks = [Trials(code).run(trial, 1, -1, lambda: False)["peak_nodes"] for trial in range(3)]
    assert np.mean(peaks) < 1.6 * code.typical_nodes


@pytest.mark.parametrize(
    "spec", mostly_slow(["bsc:0.1", "bsc:0.3", "bec:0.3", "z:0.5", "qsc:4:0.1", "qsc:64:0.6"], 1)
)
def test_blocks_take_about_as_long_as_they_are_planned_to(spec):
    code = link_code(model_of(Channel.parse(spec)), 128, 1, 10**7, 1e-12)
    assert Trials(code).run(0, 100, -1, lambda: False)["uses"] / 100 == pytest.approx(
        code.expected_uses, rel=0.07
    )
