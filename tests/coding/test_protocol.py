"""Recorded transfers with sparse feedback. If these fail, other releases no longer agree with us."""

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


@pytest.mark.parametrize(("name", "copies"), [("sparse", 2), ("learning", 40)])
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


def test_a_receiver_written_from_the_manual_decodes_it():
    """For one segment over a binary channel. Of the product it uses only the lanes, which version 1 had."""
    announcement, proposal, batches, digests = recorded("sparse")
    w, p = np.frombuffer(announcement.matrix).reshape(2, 2), np.frombuffer(announcement.input_pmf)
    joint, cost, density = p[:, None] * w, -np.log2(p), np.log2(w / (p @ w))
    h, i = p @ cost, (joint * density).sum()
    rates = [8 * rate for rate in (h, p @ (cost - h) ** 2, i, (joint * (density - i) ** 2).sum())]

    stream, past, trees = iter(b"".join(batches)), [], b""
    bits, reports = 8 * proposal.payload_bytes, 0
    while bits > 0:
        past += [[next(stream) for _ in range(n)] for n in schedule(*rates, bits, proposal.ask_above)]
        said, matrix = InMemory(bytearray(28)), w + 2**-30
        while zlib.crc32(said.content[:24]).to_bytes(4) != said.content[24:]:
            reports, said = reports + 1, InMemory(bytearray(28))
            code = Code(Model(matrix, p), 14, proposal.seed + reports, int(320 / i), 1e-3, trim=0)
            lanes = LanePlan(code, 28, 16).mirror(said)
            while not lanes.done:
                lanes.absorb(bytes(map(int, f"{next(stream):08b}{next(stream):08b}")))
            trees, matrix = trees + lanes.state().digest.encode(), 0.75 * w + 0.25 / 2
        past.append((int.from_bytes(said.content[:4]), said.content[4:24]))
        bits = past[-1][0] - 160
    assert hashlib.sha256(trees + zlib.crc32(b"".join(batches)).to_bytes(4)).hexdigest()[:16] == digests[-1]

    def weights(factor):
        return [math.prod(factor(int(x), at) for at, x in enumerate(f"{byte:08b}")) for byte in range(256)]

    stack, prior = PlainStack(b"", proposal.seed, 0), weights(lambda x, _: p[x])
    for step in reversed(past):
        if isinstance(step, tuple):
            length, lifted = step
            kept = 32 + length % 32
            whole = (1 << 160 | int.from_bytes(lifted)) << kept | stack.head % 2**kept
            stack.words += [whole >> 32 * k & 2**32 - 1 for k in range(5)]
            stack.head = whole >> 160
        else:
            digits = [f"{y:08b}" for y in reversed(step)]
            for x in [stack.pop(weights(lambda x, at, y=y: p[x] * w[x, int(y[at])])) for y in digits]:
                stack.push(prior, x)
    pads = PlainStack(bytes(proposal.payload_bytes), proposal.seed, 0)
    words = zip([stack.head, *stack.words[::-1]], [pads.head, *pads.words[::-1]], strict=False)
    assert b"".join((word ^ pad).to_bytes(4, "little") for word, pad in words).startswith(TEXT * 2)
