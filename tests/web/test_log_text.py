"""The log as a person reads it."""

import re

import click
import numpy as np
import pytest
from rich.cells import cell_len

from channel_emulator.watch.log_text import WIDTH, TextLog
from common.channel import Channel
from common.text import printable


def last_rows(world):
    """The last strip of symbols, by the names of its rows."""
    first = max(i for i, line in enumerate(world.log.lines) if line[11:].startswith("sent "))
    return {line[11:21].strip(): line[21:] for line in world.log.lines[first : first + 3]}


def marked(rows):
    """Each pair of labels, and whether it is marked."""
    pairs = zip(rows["sent"].split(), re.finditer(r"\S+", rows["received"]), strict=True)
    return [(x, y[0], rows["corrupted"][y.end() - 1 : y.end()] == "^") for x, y in pairs]


@pytest.mark.parametrize("spec", ["bsc:0.2", "z:0.5", "typewriter:5"])
@pytest.mark.parametrize("sparse", [pytest.param(False, marks=pytest.mark.slow), True])
def test_the_symbols_that_changed_are_marked(make_world, spec, sparse):
    world = make_world(spec)
    world.carry(world.file(300), sparse=sparse)
    rows, [finished] = last_rows(world), world.log.of("finished")
    assert len(rows["sent"]) > 50 and "".join(map(str, finished["sent"])).endswith(rows["sent"])
    changes = "".join(" ^"[x != y] for x, y in zip(rows["sent"], rows["received"], strict=True))
    assert rows["corrupted"] == changes.rstrip()
    counts = np.array(finished["transitions"])
    assert any(f"; {1 - counts.trace() / counts.sum():.1%} corrupted" in line for line in world.log.lines)


@pytest.mark.parametrize(
    ("spec", "is_corrupted"),
    [
        pytest.param("qsc:256:0.5", lambda x, y: x != y, marks=pytest.mark.slow),
        ("bec:0.5", lambda x, y: y == "erased"),
        ("awgn:-6:8", lambda x, y: x[0] != y[0]),
    ],
)
def test_long_labels_stand_over_each_other(make_world, spec, is_corrupted):
    world = make_world(spec)
    world.carry(world.file(300), sparse=True)
    pairs = marked(last_rows(world))
    assert len(pairs) >= 8 and all(mark == is_corrupted(x, y) for x, y, mark in pairs)
    assert any("points to another input" in line for line in world.log.lines) == spec.startswith("awgn")


def test_nothing_is_called_corrupted_where_every_output_leaves_doubt(make_world):
    pairs = np.array([[1, 1, 1, 0, 0, 0], [1, 0, 0, 1, 1, 0], [0, 1, 0, 1, 0, 1], [0, 0, 1, 0, 1, 1]])
    world = make_world(Channel(pairs / 3))
    world.carry(world.file(100))
    text = "\n".join(world.log.lines)
    assert "  received  " in text and "corrupted" not in text


@pytest.mark.parametrize("name", ["n" * 250, "世界" * 40, "x" * 60 + " finished y\n\x1b[2J" * 9])
@pytest.mark.parametrize("encoding", ["utf-8", "ascii"])
def test_lines_fit_and_colour_changes_no_word(make_world, labelled, name, encoding):
    world = make_world(labelled, delay=0.3)
    world.finish(world.transmitter(world.file(300, name), "l" * 60, sparse=True), world.receiver("l" * 60))
    plain, coloured = (
        "\n".join(map(TextLog(colour, encoding).describe, world.log.records)) for colour in (False, True)
    )
    assert coloured != click.unstyle(coloured) == plain == plain.encode(encoding).decode(encoding)
    lines = plain.splitlines()
    assert max(map(cell_len, lines)) <= WIDTH
    assert [line.split()[1] for line in lines if line[9] != " "] == [r["event"] for r in world.log.records]


def test_it_says_who_is_missing(make_world):
    world = make_world(delay=0.1)
    receiver = world.receiver()
    world.run(1)
    assert world.log.lines[-1].endswith("waiting for a transmitter")
    receiver.kill()
    world.transmitter(world.file(10))
    world.run(1)
    assert world.log.lines[-1].endswith("waiting for a receiver")
    world.receiver()
    world.run(1, until=lambda: world.overview.running)
    world.transmitter(world.file(10, "second"))
    world.run(1)
    assert sum(line.endswith("waiting for its turn") for line in world.log.lines) == 1


@pytest.mark.parametrize("role", ["transmitter", "receiver"])
def test_it_says_who_holds_a_transfer_up(make_world, role):
    world = make_world(delay=0.01)
    parties = {"transmitter": world.transmitter(world.file(3000)), "receiver": world.receiver()}
    world.run(100, until=lambda: world.overview.totals.channel_uses)
    if role == "receiver":
        world.run(100, until=lambda: world.overview.running[1].statistics.fraction > 0.9)
    parties[role].machine.frozen_until = world.time + 4
    world.run(3.9)
    assert any(line.endswith(f" waiting for the {role}") for line in world.log.lines)


@pytest.mark.slow
def test_it_names_the_pilots_the_bursts_and_the_last_report(make_world):
    world = make_world(unknown=True, delay=1, drift_to="bsc:0.02", drift_uses=100_000)
    world.carry(world.file(20_000))
    text = "\n".join(world.log.lines)
    assert re.search("pilots, to learn.*burst 1.*burst 2.*a report of what is left", text, re.DOTALL)
    [finished] = world.log.of("finished")
    assert f"capacity has drifted to {finished['capacity_now']:.3f}" in text
    assert f"{finished['believed_capacity']:.3f}" not in text


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.slow
def test_luck_is_not_taken_for_a_rate_above_capacity(make_world, seed):
    world = make_world("z:0.999", seed=seed, delay=0.001)
    world.transmitter(world.file(100)), world.receiver()
    world.run(5)
    assert len(world.log.of("progress")) > 3
    assert not any("of capacity" in line or re.search(r"\d/\d", line) for line in world.log.lines)


def test_a_trace_for_people_uses_the_labels(make_world):
    world = make_world("awgn:0:8")
    world.carry(world.file(1))
    text = TextLog()
    text.describe(*world.log.of("started"))
    use = {"time": 0, "event": "use", "block": 0, "i": 0, "u": 0.5, "x": 0, "y": 7}
    assert text.describe(use).endswith("x=-1  y=+4")


@pytest.mark.parametrize(
    "text", ["👩‍👩‍👧", "❤️‍🔥", "می‌خواهم", "🏴\U000e0067\U000e0062\U000e0073\U000e0063\U000e0074\U000e007f"]
)
def test_joiners_and_flags_stay_text(text):
    assert printable(f"{text}\n") == f"{text}\\n"


@pytest.mark.parametrize("text", ["\u200da", "a \u200c", "a\u202eb", "א\u2067", "a\u200e", "a\U000e0067"])
def test_other_invisible_characters_are_escaped(text):
    assert printable(text).isprintable()


def test_a_right_to_left_name_is_kept_apart_from_the_numbers_beside_it(make_world):
    world = make_world()
    world.finish(world.transmitter(world.file(10, "تقرير"), "קו"), world.receiver("קו"))
    assert any("[\u200eקו\u200e] \u200eتقرير\u200e, 10 B" in line for line in world.log.lines)
