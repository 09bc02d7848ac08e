"""Recorded transfers with sparse feedback. If these fail, other releases no longer agree with us."""

import functools
import hashlib
import json
import math
import zlib
from pathlib import Path

import numpy as np
import pytest

from common.coding.lanes import LanePlan
from common.coding.payload import InMemory
from common.link.frames import Frame
from common.link.handshake import announced_by
from common.link.proposals import plan_of
from common.scheme._kernel import philox_block
from common.scheme.code import Code
from common.scheme.model import Model
from tests.coding.plain import PlainStack

TEXT = b"Any receiver of protocol version 1 must decode this.\n"


def recorded(name):
    """The announcement, the proposal, each frame of outputs, and the receiver's digest after each."""
    recording = json.loads((Path(__file__).parents[1] / "data" / f"transfer-{name}.json").read_text())
    announcement, proposal, *rest = (
        Frame.from_map(
            {k: bytes.fromhex(v) if k in ("matrix", "input_pmf", "y") else v for k, v in frame.items()}
        )
        for frame in recording["to_receiver"]
    )
    digests = [frame["digest"] for frame in recording["from_receiver"] if frame["type"] == "check"]
    return announcement, proposal, [frame.y for frame in rest if frame.kind == "outputs"], digests


@pytest.mark.parametrize(("name", "copies"), [("sparse", 2), ("learning", 40), ("sparse-2", 40)])
def test_a_mirror_answers_as_it_always_has(name, copies):
    announcement, proposal, batches, digests = recorded(name)
    store = InMemory(bytearray())
    mirror = plan_of(proposal, announced_by(announcement)).mirror(store)
    for outputs, digest in zip(batches, digests, strict=True):
        mirror.absorb(outputs)
        assert mirror.state().digest == digest
    assert store.content.startswith(TEXT * copies + b"vector.txt")


def schedule(h, s, i, v, bits, ask_above):
    while True:
        mean, variance = bits, 0
        while mean > 0 and mean + 2.5 * math.sqrt(variance) > 112:
            doubt = math.sqrt(variance + s * mean / h)
            n = int((mean - 2 * doubt) / h)
            if n < 1 or (variance > 0 and n * h < doubt / 2):
                break
            yield n
            mean, variance = mean - n * i, variance + n * v
        worst = mean + 2.5 * math.sqrt(variance)
        if worst <= 112 or 2.5 * math.sqrt(variance) > ask_above or worst >= bits:
            return
        bits = worst


def rates_of(w, p):
    joint, cost, density = p[:, None] * w, -np.log2(p), np.log2(w / (p @ w))
    h, i = p @ cost, (joint * density).sum()
    return [8 * rate for rate in (h, p @ (cost - h) ** 2, i, (joint * (density - i) ** 2).sum())]


def follow_version_1(w, p, proposal, stream):
    """Of the product this uses only the lanes."""
    rates, past, text = rates_of(w, p), [], ""
    bits, reports = 8 * proposal.payload_bytes, 0
    while bits > 0:
        past += [[next(stream) for _ in range(n)] for n in schedule(*rates, bits, proposal.ask_above)]
        said, matrix = InMemory(bytearray(28)), w + 2**-30
        while zlib.crc32(said.content[:24]).to_bytes(4) != said.content[24:]:
            reports, said = reports + 1, InMemory(bytearray(28))
            code = Code(Model(matrix, p), 14, proposal.seed + reports, int(320 * 8 / rates[2]), 1e-3, trim=0)
            lanes = LanePlan(code, 28, 16).mirror(said)
            while not lanes.done:
                lanes.absorb(bytes(map(int, f"{next(stream):08b}{next(stream):08b}")))
            text, matrix = text + lanes.state().digest, 0.75 * w + 0.25 / 2
        past.append((int.from_bytes(said.content[:4]), 5, int.from_bytes(said.content[4:24])))
        bits = past[-1][0] - 160
    return past, text


def report_uses(steps, w, p):
    cutoff = -math.log2(((p @ np.sqrt(w)) ** 2).sum())
    return steps * max(steps.bit_length() + 4, 12) / 10 / min(cutoff, 4)


def hear_report(b, c, number, w, p, seed, stream):
    """No report of the recording is lost, so this stops at the first that is."""
    steps, supply = b + c + 9, PlainStack(b"", seed, 2**33)
    codebook, costs = np.array([supply.pop(p) for _ in range(5120)]), -np.log(w + 2**-12 / 2)
    costs = np.rint(1023 * (costs := costs - costs.min(axis=0)) / costs.max())
    outputs = "".join(f"{next(stream):08b}" for _ in range(math.ceil(report_uses(steps, w, p) / 8)))
    branch_costs = np.zeros((steps, 1024))
    for j, y in enumerate(outputs, 1):
        window = philox_block(((j - 1) // 4, number, 0, 0), (seed, 0))[(j - 1) % 4] % 4096
        branch_costs[steps * (0x9E3779B9 * j % 2**32) >> 32] += costs[codebook[window:][:1024], int(y)]
    paths = [(0, 0)] + [(math.inf, 0)] * 511
    for step, cost in enumerate(branch_costs.tolist()):
        ways = [(paths[k >> 1][0] + cost[k], paths[k >> 1][1] | (k & 1) << step) for k in range(1024)]
        paths = [min(ways[state], ways[state + 512], key=lambda way: way[0]) for state in range(512)]
    check, value = divmod(paths[0][1], 2**b)
    assert check == zlib.crc32(value.to_bytes(-(-b // 8), "little")) % 2**c
    return value


def follow_version_2(w, p, proposal, stream):
    (h, s, i, v), past, heard = rates_of(w, p), [], []
    most = max([6] + [k for k in range(65) if report_uses(32 * k + 73, w, p) <= proposal.ask_above * 8 / i])
    known, since = 8 * proposal.payload_bytes, 0
    mean, width = known, (2 * known + 4096).bit_length()
    while known > 0:
        words = math.ceil(max(mean + 2.5 * math.sqrt(since * v), 64) / 32)
        if words <= most:
            heard.append(hear_report(width + 32 * words, 32, len(heard) + 1, w, p, proposal.seed, stream))
            past.append((heard[-1] % 2**width, words, heard[-1] >> width))
            known = mean = past[-1][0] - 32 * words
            since = 0
            continue
        n = max(int((mean - 2 * math.sqrt(since * v + s * max(mean, 0) / h) - 32) / h), int(since == 0))
        if since and (n == 0 or 8 * math.sqrt(since * v) > mean - n * i):
            b = (2 * known + 1024).bit_length()
            heard.append(hear_report(b, 16, len(heard) + 1, w, p, proposal.seed, stream))
            known, mean, since = heard[-1], heard[-1], 0
        past.append([next(stream) for _ in range(n)])
        mean, since = max(mean, n * h) - n * i, since + n
    assert len(heard) > 1
    return past, "".join(f"{value:x}," for value in heard)


@pytest.mark.slow
@pytest.mark.parametrize(("name", "follow"), [("sparse", follow_version_1), ("sparse-2", follow_version_2)])
def test_a_receiver_written_from_the_manual_decodes_it(name, follow):
    """It takes one segment, over a binary channel."""
    announcement, proposal, batches, digests = recorded(name)
    w, p = np.frombuffer(announcement.matrix).reshape(2, 2), np.frombuffer(announcement.input_pmf)
    outputs = b"".join(batches)
    past, text = follow(w, p, proposal, iter(outputs))
    assert hashlib.sha256(text.encode() + zlib.crc32(outputs).to_bytes(4)).hexdigest()[:16] == digests[-1]

    @functools.cache
    def weights(output=None):
        def factor(x, at):
            return p[x] if output is None else p[x] * w[x, int(f"{output:08b}"[at])]

        return [math.prod(factor(int(x), at) for at, x in enumerate(f"{byte:08b}")) for byte in range(256)]

    stack = PlainStack(b"", proposal.seed, 0)
    for step in reversed(past):
        if isinstance(step, tuple):
            length, words, top = step
            kept = 32 + length % 32
            whole = (1 << 32 * words | top) << kept | stack.head % 2**kept
            stack.words += [whole >> 32 * k & 2**32 - 1 for k in range(words)]
            stack.head = whole >> 32 * words
        else:
            for x in [stack.pop(weights(y)) for y in reversed(step)]:
                stack.push(weights(), x)
    pads = PlainStack(bytes(proposal.payload_bytes), proposal.seed, 0)
    words = zip([stack.head, *stack.words[::-1]], [pads.head, *pads.words[::-1]], strict=False)
    assert b"".join((word ^ pad).to_bytes(4, "little") for word, pad in words).startswith(TEXT * 2)
