"""The recorder, watching the real kernel."""

import json
import math
import tracemalloc
from itertools import pairwise

import numpy as np
import pytest

from channel_emulator.watch import recording as limits
from channel_emulator.watch.recording import Recorder
from channel_emulator.web.legend import Legend
from channel_emulator.web.replay import describe
from common.channel.uncoded import corruptions
from common.scheme._kernel import shifts
from shiftmatch import Decoder

CHANNELS = ["bsc:0.1", "bec:0.3", "z:0.3", "typewriter:5", "qsc:16:0.1", "bsc:0"]


def replay(transfer):
    channel = transfer.channel
    legend = Legend(channel, corruptions(channel.matrix, channel.input_pmf))
    played = describe(transfer.record().recordings[-1], legend)
    return json.loads(json.dumps(played, allow_nan=False))


@pytest.mark.parametrize("spec", CHANNELS)
def test_watching_changes_no_digest(carry, spec):
    transfer = carry(spec, 256, total_bits=2000, lanes=3)
    recorder = Recorder(rest=0)
    watched = transfer.mirror(recorder)
    assert watched.done and recorder.recordings[-1].frames
    assert watched.digests() == transfer.mirror().digests()


@pytest.mark.parametrize("spec", CHANNELS)
def test_frames_show_what_a_decoder_holds(carry, spec):
    transfer = carry(spec, 7)
    frames = {frame["use"]: frame for frame in replay(transfer)["frames"]}
    decoder = Decoder(
        transfer.channel, bits=7, shifts=shifts(transfer.code.seed, 0, 0, len(transfer.outputs))
    )
    after = np.full(128, 1 / 128)
    for use, (x, y) in enumerate(zip(transfer.inputs, transfer.outputs, strict=True)):
        decoder.receive(y)
        before, after = after, np.array([decoder.probability(message) for message in range(128)])
        if frame := frames.pop(use, None):
            assert (frame["x"], frame["y"]) == (x, y)
            assert frame["information"] == pytest.approx(7 + math.log2(after.max()), abs=1e-9)
            edges = np.append([[0, 0]], np.column_stack([before, after]).cumsum(axis=0), axis=0)
            for left, right, new_left, new_right, log2_count in frame["runs"]:
                count = round(2**log2_count)
                candidates = np.hstack([edges[:-count], edges[count:]])
                assert abs(candidates - [left, new_left, right, new_right]).max(axis=1).min() < 2e-5
    assert not frames


@pytest.mark.parametrize("spec", CHANNELS)
@pytest.mark.parametrize("bits", [5, 2048])
def test_the_marked_message_falls_in_the_region_that_was_sent(carry, spec, bits):
    played = replay(carry(spec, bits))
    assert len(played["decoded"]) >= min(8, len(played["frames"]))
    for (left, right, *_), frame in zip(played["decoded"], played["frames"], strict=False):
        region = played["symbols"].index(frame["x"])
        low, high = played["edges"][region : region + 2]
        assert any(
            left + shift <= high + 1e-4 and right + shift >= low - 1e-4
            for shift in (frame["u"], frame["u"] - 1)
        )


@pytest.mark.parametrize("spec", CHANNELS)
def test_the_first_and_last_uses_are_all_kept_and_the_middle_is_sampled(carry, spec):
    transfer = carry(spec, 4096)
    played = replay(transfer)
    frames, uses = played["frames"], [frame["use"] for frame in played["frames"]]
    assert played["uses"] == len(transfer.outputs) == uses[-1] + 1
    assert uses[: limits.OPENING_USES] == list(range(limits.OPENING_USES))
    assert max(np.diff(uses)) < played["uses"] / 20 and len(uses) < limits.DENSE_FRAMES
    assert all(b["use"] == a["use"] + 1 for a, b in pairwise(frames) if b["information"] > 4096 - 2)
    assert frames[-1]["information"] == pytest.approx(4096) and frames[-1]["doubt"] <= 1e-12


def test_information_climbs_at_capacity(carry):
    transfer = carry(bits=20000)
    for frame in replay(transfer)["frames"]:
        due = min((frame["use"] + 1) * transfer.channel.capacity, 20000)
        assert abs(frame["information"] - due) < 10 + 5 * math.sqrt(
            frame["use"] * transfer.channel.dispersion
        )


@pytest.mark.parametrize("bits", [100, 2000], ids=["far below capacity", "above capacity"])
def test_a_block_of_fixed_length_is_recorded_to_its_last_use(carry, bits):
    played = replay(carry(bits=bits, max_uses=3000))
    assert played["frames"][-1]["use"] == 2999
    assert len(played["frames"]) < limits.DENSE_FRAMES
    assert (played["frames"][-1]["information"] > bits - 1) == (bits == 100)


def test_a_recorder_rests_between_blocks_and_keeps_two(carry):
    transfer = carry(bits=64, total_bits=64 * 8 + 9, lanes=2)
    assert [each.block for each in transfer.record(rest=3600).recordings] == [0]
    earlier, last = transfer.record(rest=0).recordings
    assert (earlier.block, earlier.bits, last.block, last.bits) == (6, 64, 8, 9)
    assert earlier.decision.place == pytest.approx(transfer.messages[6] / 2**64)
    assert last.decision.place == transfer.messages[8] / 2**9


@pytest.mark.parametrize(
    ("spec", "bits", "blocks"), [("qsc:256:0.1", 4096, 3), ("bsc:0.1", 100_000, 1), ("bsc:0.45", 16, 3)]
)
@pytest.mark.slow
def test_memory_is_bounded(carry, spec, bits, blocks):
    transfer = carry(spec, bits, total_bits=bits * blocks)
    tracemalloc.start()
    try:
        recorder = transfer.record(rest=0)
        held, _ = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert all(limits.OPENING_USES < len(each.frames) <= limits.MAX_FRAMES for each in recorder.recordings)
    assert held < 2 * 2**20


def test_a_block_that_never_ends_stops_being_recorded(carry):
    transfer = carry("bec:0.3", 16)
    transfer.inputs, transfer.outputs = bytes(50_000), bytes([2]) * 50_000
    (recording,) = transfer.record().recordings
    assert len(recording.frames) == limits.MAX_FRAMES and recording.decision is None


def test_an_unused_input_and_an_impossible_output_are_recorded_as_they_came(carry, tmp_path):
    (tmp_path / "channel.csv").write_text("0.9,0.1,0\n0.1,0.9,0\n0.5,0.5,0\n")
    transfer = carry(str(tmp_path / "channel.csv"), 64)
    transfer.inputs, transfer.outputs = bytes([2, 2, 2, 2]), bytes([0, 1, 2, 0])
    played = replay(transfer)
    assert played["symbols"] == [0, 1] and played["uses"] is None
    assert [(frame["x"], frame["y"]) for frame in played["frames"]] == [(2, 0), (2, 1), (2, 2)]
