"""The lesson's numbers, and what it refuses."""

import asyncio
import itertools
import json
import math
import random
import threading

import numpy as np
import pytest

from channel_emulator.web.lesson import margins, odds, play, repetition, script
from shiftmatch import Channel, Decoder, Encoder

SCHEMES = ["max-gain", "uniform-v", "posterior-matching"]


def slow(*values):
    return [pytest.param(value, marks=pytest.mark.slow) for value in values]


def acted(spec, outputs=(), **query):
    query = {name: str(value) for name, value in query.items()} | {"outputs": ",".join(map(str, outputs))}
    answer = play.describe(script.read(query | {"channel": spec}, "", None))
    return json.loads(json.dumps(answer, allow_nan=False))


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize(
    "spec", ["bsc:0.1", *slow("bec:0.3", "z:0.5", "typewriter:5", "awgn:0:8", "qsc:20:0.3")]
)
def test_the_lesson_shows_what_the_coders_do_and_why(spec, scheme):
    channel, outputs = Channel.parse(spec), []
    encoder, decoder = Encoder(channel, 4, 9, 3, scheme=scheme), Decoder(channel, 4, 3, scheme=scheme)
    for _ in range(40):  # long enough for the message's length to round to 1
        shown = acted(spec, outputs, bits=4, message=9, seed=3, scheme=scheme)
        assert shown["probabilities"] == [decoder.probability(message) for message in range(16)]
        use = shown["next"]
        gains = {each["x"]: each["gain"] for each in use["candidates"]}
        assert use["x"] == encoder.send() and use["x"] in gains
        assert sum(each["share"] for each in use["candidates"]) == pytest.approx(1)
        if scheme == "max-gain":
            assert gains[use["x"]] == pytest.approx(max(gains.values()), rel=1e-6, abs=1e-30)
        outputs.append(use["noise"])
        encoder.feedback(use["noise"])
        decoder.receive(use["noise"])


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("spec", ["bac:0.05:0.2", "qsc:4:0.2"])
def test_a_gain_is_the_mean_growth_that_a_decoder_would_see(spec, scheme):
    channel, outputs, several = Channel.parse(spec), [], 0

    def probability(received):
        decoder = Decoder(channel, 2, 3, scheme=scheme)
        for y in received:
            decoder.receive(y)
        return decoder.probability(1)

    for _ in range(6):
        use = acted(spec, outputs, bits=2, message=1, seed=3, scheme=scheme)["next"]
        growth = [probability([*outputs, y]) / probability(outputs) for y in range(len(channel.matrix))]
        for each in use["candidates"]:
            assert each["gain"] == pytest.approx(channel.matrix[each["x"]] @ np.log2(growth), abs=1e-9)
        several += len(use["candidates"]) > 1
        outputs.append(use["noise"])
    assert several


@pytest.mark.slow
def test_the_noise_follows_the_channel():
    uses = [acted("bac:0.1:0.3", bits=1, message=0, seed=seed)["next"] for seed in range(1000)]
    for x, expected in [(0, 0.1), (1, 0.3)]:
        assert np.mean([use["noise"] != x for use in uses if use["x"] == x]) == pytest.approx(
            expected, abs=0.06
        )


def test_a_lesson_ends_in_words_when_it_is_full_or_the_message_is_lost():
    assert "100 uses" in acted("bsc:0.4", [0] * 100)["ending"]
    outputs = []
    while use := (shown := acted("bsc:1e-30", outputs, bits=6))["next"]:
        outputs.append(1 - use["x"])
    assert "too unlikely" in shown["ending"]
    with pytest.raises(ValueError, match="too unlikely"):
        acted("bsc:1e-30", [*outputs, 0], bits=6)


@pytest.mark.parametrize(
    ("spec", "bits", "uses", "failure"),
    [
        ("bsc:0.1", 1, 3, 0.028),
        ("bsc:0.1", 1, 4, 0.028),  # a tie is a guess
        ("bsc:0.1", 3, 9, 1 - 0.972**3),
        ("bsc:0.1", 3, 5, 1 - 0.9**3),
        ("bsc:0.1", 3, 2, 1 - 0.9 * 0.9 * 0.5),  # one bit is never sent
        ("bec:0.3", 2, 7, 1 - (1 - 0.3**4 / 2) * (1 - 0.3**3 / 2)),
        ("z:0.5", 1, 100, 0.5**101),
        ("qsc:8:0.1", 3, 1, 0.1),  # one symbol holds the whole message
        ("typewriter:5", 2, 2, 0),  # inputs 0 and 2 cannot be confused
    ],
)
def test_repetition_fails_as_often_as_by_hand(spec, bits, uses, failure):
    code = repetition.best(Channel.parse(spec), bits, uses)
    assert code.exact and code.failure == pytest.approx(failure, rel=1e-9, abs=0)


def test_repetition_on_soft_outputs_agrees_with_trying_every_sequence(monkeypatch):
    channel = Channel.parse("awgn:-5:5")
    sequences = itertools.product(range(5), repeat=4)
    failure = sum(channel.matrix[:, list(ys)].prod(axis=1).min() for ys in sequences) / 2
    assert repetition.best(channel, 1, 4).failure == pytest.approx(failure)
    monkeypatch.setattr(repetition, "_MOST_COUNTS", 0)
    sampled = repetition.best(channel, 1, 4)
    assert not sampled.exact and sampled.failure == pytest.approx(failure, abs=0.01)


@pytest.mark.slow
def test_the_schemes_failures_agree_with_the_public_coders():
    channel, chance, errors = Channel.parse("bsc:0.1"), random.Random(1), 0
    for seed in range(1000):
        encoder, decoder = Encoder(channel, 3, seed % 8, seed), Decoder(channel, 3, seed)
        for _ in range(6):
            encoder.feedback(y := encoder.send() ^ (chance.random() < 0.1))
            decoder.receive(y)
        errors += decoder.estimate()[0] != seed % 8
    shown = odds.compare(channel, 3, "max-gain", 6)
    share = shown["feedback"]["errors"] / shown["feedback"]["trials"]
    assert errors == pytest.approx(1000 * share, abs=4 * math.sqrt(errors))
    assert shown["stopping"]["mean_uses"] > 3 / channel.capacity
    assert (
        odds.compare(Channel.parse("bsc:0.4999"), 3, "max-gain", 6)["stopping"] is None
    )  # it would take ages


@pytest.mark.parametrize("scheme", SCHEMES)
def test_one_use_with_feedback_is_not_said_to_beat_the_optimum(scheme):
    shown = odds.compare(Channel.parse("bsc:0.1"), 3, scheme, 1)
    assert shown["repetition"]["text"] == "77.5%"  # 1 - 2 * 0.9 / 8, which no code can beat
    value, margin = map(int, shown["feedback"]["text"].removesuffix("%").split(" ± "))
    assert value + margin >= 77.5
    assert shown["too_close"] or value > 77.5
    assert not odds.compare(Channel.parse("bsc:0.1"), 6, "max-gain", 18)["too_close"]


@pytest.mark.parametrize(
    ("errors", "trials", "text"),
    [
        (7686, 10_000, "77 ± 1%"),
        (21, 10_000, "0.2 ± 0.1%"),
        (17, 50, "30 ± 20%"),
        (0, 10_000, "< 0.03%"),
        (0, 50, "< 6%"),
        (50, 50, "> 94%"),
    ],
)
def test_a_sample_shows_only_the_digits_that_it_supports(errors, trials, text):
    assert margins.percentage(errors / trials, margins.of_share(errors / trials, trials)) == text


def test_a_simulation_ends_when_its_time_is_spent(monkeypatch):
    channel = Channel.parse("bsc:0.1")
    monkeypatch.setattr(odds, "CPU_SECONDS", 0)
    assert odds.compare.__wrapped__(channel, 1, "uniform-v", 2)["feedback"]["trials"] == 1000
    monkeypatch.setattr(odds, "CPU_SECONDS", math.inf)
    assert odds.compare.__wrapped__(channel, 1, "uniform-v", 2)["feedback"]["trials"] == 10_000


@pytest.mark.slow
@pytest.mark.parametrize("spec", ["qsc:256:0.9", "qsc:100:0.85", "qsc:32:0.75"])
def test_no_trial_is_begun_that_could_grow_a_huge_tree(spec, monkeypatch):
    run, tallies = odds.Experiment.run, []
    monkeypatch.setattr(odds.Experiment, "run", lambda *given: tallies.append(run(*given)) or tallies[-1])
    odds.compare(Channel.parse(spec), 6, "posterior-matching", 1)
    assert max(tally.peak_nodes for tally in tallies) <= 2**15


@pytest.mark.parametrize(
    ("query", "cause"),
    [
        ({"bits": "7"}, "bits must be from 1 to 6, not 7"),
        ({"bits": "9" * 5000}, "bits must be a whole number"),
        ({"message": "8"}, "the message must be from 0 to 7"),
        ({"seed": "-1"}, "the seed must be"),
        ({"scheme": "best"}, "one of max-gain"),
        ({"outputs": "0,,1"}, "an output must be a whole number"),
        ({"outputs": "2"}, "an output must be from 0 to 1"),
        ({"outputs": ",".join("0" * 101)}, "at most 100 uses"),
        (
            {"channel": "bec:0.3", "outputs": "1"},
            "at use 1 the input is 0, which this channel never turns into 1",
        ),
        ({"channel": "bsc:0.5"}, "zero capacity"),
        ({"channel": "qsc:1000:0.1"}, "from 2 to 256"),
        ({"channel": "bsc:\0"}, "must be a probability"),
    ],
)
async def test_a_bad_address_is_refused_with_its_cause(open_site, query, cause):
    response = await (await open_site()).fetch("/api/lesson", params=query)
    assert response.status == 400 and cause in await response.text()


async def test_no_request_opens_a_file(open_site, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ["own.csv", "plain", "bsc:0.25", "bsc:0.25.csv"]:
        (tmp_path / name).write_text("0.9,0.1,0\n0,0.1,0.9\n")
    site = await open_site("own.csv")

    async def ask(name):
        response = await site.fetch("/api/lesson", params={"channel": name})
        return await (response.json() if response.ok else response.text())

    assert len((await ask(""))["labels"]["outputs"]) == 3
    assert len((await ask("bsc:0.25"))["labels"]["outputs"]) == 2
    assert "must be a probability" in await ask("bsc:0.25.csv")
    refusals = {await ask(name) for name in ["own.csv", "plain", "absent.csv", str(tmp_path / "own.csv")]}
    assert len(refusals) == 1 and "must be a name" in refusals.pop()


async def test_lessons_take_turns_off_the_event_loop(open_site, monkeypatch):
    site, begun, release, describe = await open_site(), [], threading.Event(), play.describe

    def held(asked):
        begun.append(asked)
        assert release.wait(30)
        return describe(asked)

    monkeypatch.setattr(play, "describe", held)
    lessons = asyncio.gather(*(site.fetch("/api/lesson") for _ in range(3)))
    for _ in itertools.takewhile(lambda turn: turn < 20 or not begun, itertools.count()):
        assert (await site.fetch("/healthz")).status == 200
    assert len(begun) == 1
    release.set()
    assert [response.status for response in await lessons] == [200] * 3
