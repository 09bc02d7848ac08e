"""A single message in the log: its ``use`` events, and the table that is made of them."""

import json
import re

import click
import numpy as np
import pytest
from rich.cells import cell_len

from channel_emulator.watch.log_text import WIDTH, TextLog
from channel_emulator.watch.wording import verdict
from common.channel import Channel
from shiftmatch import Decoder, reference
from tests.web.links import link


def lines_of(world, **options):
    text = TextLog(**options)
    return [line for r in world.log.records for line in text.describe({"time": 0, **r}).splitlines()]


def rows_of(world):
    """Each row's i, U_i, X_i, Y_i, mark, log2 S_i and guess."""
    row = re.compile(r" +([\d,]+)  (0\.\d{4}) +(\S+) +([^\s*]+)([* ]) +(\S+)  (.*)")
    return [found.groups() for line in lines_of(world) if (found := row.fullmatch(line[8:]))]


@pytest.mark.parametrize(
    "spec", ["bsc:0.11", *(pytest.param(spec, marks=pytest.mark.slow) for spec in ("bec:0.3", "awgn:0:8"))]
)
@pytest.mark.parametrize(
    ("scheme", "rule"), [("max-gain", reference.max_gain), ("whole-message", reference.whole_message)]
)
@pytest.mark.parametrize("stop", [{"block_length": 40}, {"epsilon": 1e-4}], ids=["fixed", "variable"])
def test_the_reference_replays_the_log(make_world, spec, scheme, rule, stop):
    world = make_world(spec, trace=True)
    world.tell("Hi", scheme=scheme, **stop)
    channel, message = Channel.parse(spec), int.from_bytes(b"Hi")
    uses, [finished] = world.log.of("use"), world.log.of("finished")
    assert [use["i"] for use in uses] == list(range(finished["channel_uses"]))

    s = np.full(2**16, 2.0**-16)
    for use in uses:
        state = reference.State(s, use["u"], use["i"], channel)
        shares = rule(state)
        assert reference.send(state, shares, message) == use["x"]
        s = reference.update(state, shares, use["y"])
        assert use["log2_s"] == pytest.approx(np.log2(s[message]), abs=1e-6)
        assert s[int(use["guess_hex"], 16)] == pytest.approx(s.max(), rel=1e-6)
    assert finished["decoded_hex"] == uses[-1]["guess_hex"] == int(s.argmax()).to_bytes(2).hex()
    assert finished["probability"] == pytest.approx(s.max())


@pytest.mark.parametrize("scheme", ["max-gain", "uniform-v", "posterior-matching"])
@pytest.mark.slow
def test_sampled_uses_agree_with_a_decoder_that_sees_them_all(make_world, scheme):
    text = "More than the thirty-two bytes that a guess shows"
    sampled, traced = (make_world(seed=4, trace=trace) for trace in (False, True))
    for world in (sampled, traced):
        world.tell(text, block_length=1010, seed=5, scheme=scheme)
    every = traced.log.of("use")
    assert sampled.log.of("use") == [*every[49::50], every[-1]]
    decoder = Decoder(Channel.parse("bsc:0.1"), 8 * len(text), seed=5, scheme=scheme)
    for use in every:
        decoder.receive(use["y"])
    assert every[-1]["log2_s"] == pytest.approx(decoder.log2_probability(int.from_bytes(text.encode())))
    assert {len(use["guess_hex"]) for use in every} == {64}


@pytest.mark.parametrize("spec", ["bsc:0.1", "bec:0.3", "awgn:0:8", "z:0.5", "bsc:0"])
@pytest.mark.parametrize("stop", [{"block_length": 400}, {}], ids=["fixed", "variable"])
def test_the_table_has_about_20_evenly_spaced_rows_and_the_last(make_world, spec, stop):
    world = make_world(spec)
    world.tell("Hello, world", **stop)
    rows, uses, [finished] = rows_of(world), world.log.of("use"), world.log.of("finished")
    numbers = [int(row[0]) for row in rows]
    assert numbers == [use["i"] + 1 for use in uses] and numbers[-1] == finished["channel_uses"]
    assert 15 <= len(rows) <= 27 and len(set(np.diff([0, *numbers[:-1]]))) == 1
    corrupted, labels = world.overview.corrupted, world.overview.channel.output_labels
    assert [row[3:5] for row in rows] == [
        (labels[u["y"]], " *"[int(corrupted[u["x"], u["y"]])]) for u in uses
    ]
    assert [float(row[5]) for row in rows] == pytest.approx([use["log2_s"] for use in uses], abs=0.005)
    assert rows[0][6] != rows[-1][6] == "Hello, world"
    assert finished["correct"] and finished["decoded_hex"] == b"Hello, world".hex()


def test_rows_come_as_the_uses_happen_and_nothing_comes_between_them(make_world):
    world = make_world(delay=0.2)
    parties = world.messenger("Hello", block_length=160), world.receiver()
    world.run(10)
    assert 40 <= world.log.of("use")[-1]["i"] + 1 <= 50 and world.log.of("progress")
    world.finish(*parties)
    lines = lines_of(world)
    heading = next(at for at, line in enumerate(lines) if line.endswith("best guess"))
    assert lines[heading + 21].split()[1] == "finished"


def test_the_tables_of_two_links_are_told_apart(make_world):
    world = make_world(delay=0.1)
    parties = [world.messenger(link * 3, link, block_length=100) for link in "ab"]
    world.finish(*parties, world.receiver("a"), world.receiver("b"))
    owner, last_guess = None, {}
    for line in lines_of(world):
        if found := re.search(r" \[(.)\] ", line):
            owner = found[1]
        elif re.match(r" +100  0\.", line[8:]):
            last_guess[owner] = line[-3:]
    assert last_guess == {"a": "aaa", "b": "bbb"}


def test_a_wrong_result_stands_beside_the_message(make_world):
    world = make_world()
    world.tell("Hello", block_length=30)
    [finished], totals = world.log.of("finished"), world.overview.totals
    assert finished["correct"] is False and finished["decoded_hex"] != b"Hello".hex()
    assert (totals.messages_wrong, totals.messages_correct) == (1, 0)
    text = "\n".join(lines_of(world))
    assert "WRONG" in text and 'the message was "Hello"' in text and "lucky" not in text


@pytest.mark.parametrize("at", [0, 29, 30, 33, 150, 297])
def test_a_long_wrong_result_is_shown_where_it_first_differs(at):
    message = "世".encode() * 100
    guess = message[: at // 3 * 3] + "界".encode() + message[at // 3 * 3 + 3 :]
    record = {"message_hex": message.hex(), "decoded_hex": guess.hex(), "correct": False, "probability": 0.5}
    decoded, sent = (re.search('"(.*)"', line)[1] for line in verdict(record))
    assert "界" in decoded and decoded.replace("界", "世") == sent == "世" * len(sent)


def test_a_backslash_cannot_pass_for_an_escape(make_world):
    world = make_world()
    world.tell("\\xff\udcff")
    assert sum(r'"\\xff\xff"' in line for line in lines_of(world)) == 2  # started and finished


@pytest.mark.parametrize("text", ["\x01" * 24, "\\\n" * 16, "\u202e" * 10, "\U000e0001" * 7])
def test_a_line_never_breaks_inside_an_escape(text):
    escape = r"\\(x..|u.{4}|U.{8}|[\\n])"
    for name in ("a" * length for length in range(1, 11)):
        message = text.encode().hex()
        started = {"time": 0, "event": "started", "link": name, "is_message": True, "message_hex": message}
        plan = {"block_bits": 8, "block_length": 1, "scheme": "max-gain"}
        lines = TextLog().describe(started | plan | {"input_labels": "01", "output_labels": "01"}).split("\n")
        assert lines[1].endswith('"') and "n = 1 use," in lines[2]
        assert not any("\\" in re.sub(escape, "", line) for line in lines)


@pytest.mark.parametrize("lag", [3, *(pytest.param(lag, marks=pytest.mark.slow) for lag in (1, 12))])
def test_a_short_message_over_a_lagging_link_gets_advice_that_works(make_world, lag):
    queue = [0] * lag

    def lagging(x, chance):
        queue.extend(x)
        return [queue.pop(0) for _ in x]

    world = make_world(link(lagging, assume="bsc:0.05"))
    sent, _ = world.tell("Hello")
    [warning] = world.log.of("warning")
    assert sent.correct is False and f"lag the inputs by {lag} use" in warning["reason"]
    guard = int(re.search(r"GUARD = (\d+)", warning["reason"])[1])
    assert make_world(link(lagging, assume="bsc:0.05", guard=guard)).tell("Hi")[0].correct


def test_a_wrong_result_over_a_sound_link_blames_no_lag(make_world):
    world = make_world(link(assume="bsc:0.05"))
    assert world.tell("Hello, world", block_length=80)[0].correct is False
    assert not world.log.of("warning")


def test_a_message_that_is_ruled_out_is_valid_json(make_world):
    world = make_world("bsc:0.2", assume="bsc:0")
    world.tell("Hello, world", block_length=90)
    assert world.log.of("use")[-1]["log2_s"] is None and rows_of(world)[-1][5] == "-inf"
    json.dumps(world.log.records, allow_nan=False)


@pytest.mark.parametrize(
    "text",
    [
        "\x1b[2J\r\n\x07\x9b\u202e 12:00:00 finished",
        "\udcff\udcc3(",
        "مرحبا بالعالم",
        "世界" * 20,
        "👩‍👩‍👧 🎉",
        "\x01" * 99,
    ],
    ids=["controls", "not UTF-8", "Arabic", "wide", "emoji", "long escapes"],
)
@pytest.mark.parametrize("encoding", ["utf-8", pytest.param("latin-1", marks=pytest.mark.slow), "ascii"])
def test_any_message_stays_text_and_fits(make_world, labelled, text, encoding):
    world = make_world(labelled)
    world.tell(text)
    plain, coloured = (lines_of(world, colour=colour, encoding=encoding) for colour in (False, True))
    assert coloured != list(map(click.unstyle, coloured)) == plain
    assert max(map(cell_len, plain)) <= WIDTH
    whole = "".join(plain).encode(encoding).decode(encoding)
    assert re.sub("[\u200c-\u200e]", "", whole).isprintable()
    events = [line.split()[1] for line in plain if line[9] != " "]
    assert events == ["connected", "connected", "started", "finished"]


@pytest.mark.parametrize("text", ["سلام", "می‌روم", "👩‍👩‍👧", "世界"])
def test_other_scripts_show_as_themselves(make_world, text):
    world = make_world()
    world.tell(text)
    assert rows_of(world)[-1][6].strip("\u200e") == text
    assert sum(text in line for line in world.log.lines) == 2  # started and finished
