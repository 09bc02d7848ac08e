"""The regions that the pages draw must explain what the kernel did, in every scheme."""

import numpy as np
import pytest

from channel_emulator.web import replay
from channel_emulator.web.legend import Legend
from shiftmatch import Decoder
from tests.web.test_lesson import acted, slow

CHANNELS = ["bsc:0.2", *slow("bec:0.3", "z:0.5", "typewriter:5", "awgn:0:8", "qsc:20:0.5")]


def region_at(regions, point):
    return np.searchsorted(regions["edges"], point % 1, side="right") - 1


@pytest.mark.parametrize("bits", [3, *slow(1, 6)])
@pytest.mark.parametrize("spec", CHANNELS)
def test_whole_message_regions_split_no_message_and_give_the_decoders_masses(spec, bits):
    phases = set()
    for seed in range(6):
        settings = {"bits": bits, "message": seed % 2**bits, "seed": seed, "scheme": "whole-message"}
        shown, outputs = acted(spec, **settings), []
        while max(shown["probabilities"]) < 0.9999:
            outputs.append(shown["next"]["noise"])
            shown = acted(spec, outputs, **settings)
            use, regions = shown["last"], shown["last"]["regions"]
            before = np.array(use["before"])
            rights, alive = before.cumsum() + use["u"], before > 1e-8
            own = region_at(regions, rights - before / 2)
            assert (before * np.array(use["stretch"])[own])[alive] == pytest.approx(
                np.array(shown["probabilities"])[alive]
            )
            inputs = np.array(regions["symbols"])
            assert inputs[own[settings["message"]]] == use["x"]
            for share in (0.001, 0.999):
                assert (inputs[region_at(regions, rights - share * before)] == inputs[own])[alive].all()
            phases.add(regions["confirmation"] is None)
    assert True in phases and (False in phases or spec != "bsc:0.2")


@pytest.mark.parametrize("scheme", ["whole-message", "posterior-matching"])
@pytest.mark.parametrize("spec", CHANNELS)
def test_a_recording_of_any_scheme_stretches_each_run_as_its_regions_say(make_world, spec, scheme):
    world = make_world(spec)
    world.tell("Hi", scheme=scheme, epsilon=1e-4)
    [recording] = world.overview.recent[0].recorder.recordings
    shown = replay.describe(recording, Legend(world.overview.channel, world.overview.corrupted))
    assert len(shown["frames"]) > 3
    for frame in shown["frames"]:
        regions = frame["regions"] or shown
        edges = np.array(regions["edges"])
        stretched = np.append(0, (np.diff(edges) * frame["stretch"]).cumsum())
        runs = np.array(frame["runs"])
        turns, within = np.divmod(runs[:, :2] + frame["u"], 1)
        lengths = np.diff(turns + np.interp(within, edges, stretched))[:, 0]
        assert lengths == pytest.approx(runs[:, 3] - runs[:, 2], rel=0.03, abs=0.001)


@pytest.mark.slow
@pytest.mark.parametrize("text", ["A", "Hello", "Hello" * 8])
@pytest.mark.parametrize("scheme", ["whole-message", "max-gain", "posterior-matching"])
@pytest.mark.parametrize("spec", ["bsc:0.2", "z:0.5", "typewriter:5"])
def test_the_hindsight_mark_is_the_decoded_messages_interval(make_world, spec, scheme, text):
    world = make_world(spec)
    assert world.tell(text, scheme=scheme)[0].correct
    [recording] = world.overview.recent[0].recorder.recordings
    shown = replay.describe(recording, Legend(world.overview.channel, world.overview.corrupted))
    assert len(shown["decoded"]) >= min(12, len(shown["frames"]))
    decoder = Decoder(world.overview.channel, recording.bits, recording.code.seed, scheme=scheme)
    for (left, right, new_left, new_right), frame in zip(shown["decoded"], shown["frames"], strict=False):
        decoder.receive(frame["y"])
        assert new_right - new_left == pytest.approx(
            decoder.probability(int.from_bytes(text.encode())), abs=1e-4
        )
        regions = frame["regions"] or shown
        points = np.linspace(left - 1e-3, right + 1e-3, 200) + frame["u"]
        assert frame["x"] in np.array(regions["symbols"])[region_at(regions, points)]
