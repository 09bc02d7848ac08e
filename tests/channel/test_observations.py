"""Channels from what was sent and received: sequences in Python, and logs in files."""

import json
import pickle

import numpy as np
import pytest

from common.channel import Channel, ChannelError
from common.channel.files import brackets

SENT, RECEIVED = "001101001101001011000", "001001101100001111000"
MATRIX = [[10 / 12, 2 / 12], [2 / 9, 7 / 9]]
TRUTH = "false", "true"
STYLES = [
    ("", "{x},{y}"),
    ("", "{a} {b}"),
    ("", "{x}:{y}"),
    ("", "{x} -> {y}"),
    ("", "{a}->{b}"),
    ("", "({x}, {y})"),
    ("", "rx={y} tx={x}"),
    ("", "{x},{y},checked"),
    ("", "{i},{x},{y}"),
    ("", "2024-03-05 12:00:{i:02},{a},{b}"),
    ("", '{{"rx": {y}, "tx": {x}, "t": {i}}}'),
    ("Bench log\n", "{x} {y}"),
    ("```\n", "{x},{y}"),
    ("foo,bar\n", "{a},{b}"),
    ("V1,V2\n", "{x},{y}"),
    ("x,y\n", "{x}.0,{y}"),
    ("true,pred\n", "{is_x},{is_y}"),
    ("tx_time,tx,rx\n", "{i},{x},{y}"),
    ("received;sent\n", "{y};{x}"),
    ("# received sent\n", "{y} {x}"),
    ("Operator,Kim\nSamples,21\nsent,received\n", "{x},{y} # use {i}"),
    ("time,sent,received,snr\n", '"5 March, {i}",{x},{y},1.{i}'),
    ('"","x","y"\n', '"{i}","{a}","{b}"'),
    ("label,prediction,confidence\n", "{a},{b},0.{i}"),
    ("| sent | received |\n|---|---|\n", "| {x} | {y} |"),
    ("sent,received\n", "{key},{heard}"),
]


def log(header, style, times=1):
    pairs = enumerate(zip(map(int, SENT * times), map(int, RECEIVED * times), strict=True))
    return header + "".join(
        style.format(
            is_x=TRUTH[x], is_y=TRUTH[y], i=i, x=x, y=y, a="ab"[x], b="ab"[y], key="1#"[x], heard="1#"[y]
        )
        + "\n"
        for i, (x, y) in pairs
    )


@pytest.mark.parametrize("times", [1, pytest.param(40, marks=pytest.mark.slow)])
@pytest.mark.parametrize(("header", "style"), STYLES)
def test_a_log_is_counted(header, style, times, read, caplog):
    assert read(log(header, style, times)).matrix.tolist() == MATRIX
    assert f"counted {21 * times} observations" in caplog.text
    assert "impossible" not in caplog.text


@pytest.mark.parametrize("times", [1, 40])
@pytest.mark.parametrize("line", ["1", "1,", "1,0,1", "x,1", "NaN,1", "1,#DIV/0!"])
def test_a_damaged_line_of_a_log_is_named(line, times, read):
    with pytest.raises(ChannelError, match=rf"line {21 * times + 2}\b"):
        read(log("sent,received\n", "{x},{y}", times) + line + "\n0,0\n")


@pytest.mark.parametrize(
    "write",
    [
        json.dumps,
        lambda pairs: json.dumps([{"rx": y, "tx": x} for x, y in pairs], indent=1),
        lambda pairs: "".join(f'{{"tx": "s{x}", "rx": "s{y}"}}\n' for x, y in pairs),
        lambda pairs: json.dumps({"sent": [x for x, _ in pairs], "received": [y for _, y in pairs]}),
        lambda pairs: json.dumps({k: {n: p[i] for n, p in enumerate(pairs)} for i, k in enumerate("xy")}),
    ],
    ids=["lists", "records", "lines", "columns", "pandas"],
)
def test_a_log_in_json_may_be_longer_than_any_matrix(write, read, caplog, monkeypatch):
    monkeypatch.setattr(brackets, "_MAX_TOKENS", 2000)
    pairs = list(zip(map(int, SENT * 40), map(int, RECEIVED * 40), strict=True))
    assert read(write(pairs)).matrix.tolist() == MATRIX
    assert "counted 840 observations" in caplog.text
    with pytest.raises(ChannelError, match="too many"):
        read(write(pairs)[:-3])


def test_a_symbol_that_comes_once_and_a_footnote_are_named(read, caplog):
    assert read(log("sent,received\n", "{x},{y}", 40) + "1,7\nEnd of the log\n").output_labels == (
        "0",
        "1",
        "7",
    )
    assert "'7' on line 842" in caplog.text
    assert "left out line 843" in caplog.text


@pytest.mark.parametrize("text", ["9,0\n2,8", "x,y,n\n0,0,9\n1,0,2\n1,1,8", "tx,rx\n0,0\n1,0\n1,1"])
def test_measured_zeros_get_a_notice_with_the_cure(text, read, caplog):
    assert read(text).matrix[0, 1] == 0
    assert "never seen (1 of the 4 pairs) is taken as impossible; to avoid that, add" in caplog.text


@pytest.mark.parametrize("kind", [str, list, str.encode, iter, lambda text: np.array(list(text), np.uint8)])
def test_any_sequences_will_do(kind, caplog):
    assert Channel.from_observations(kind(SENT), kind(RECEIVED)).matrix.tolist() == MATRIX
    assert not caplog.messages


def test_symbols_go_in_numeric_order_or_else_as_they_come():
    channel = Channel.from_observations(["10", "9", "-1", "9"], ["on", "off", "lost", "on"])
    twin = pickle.loads(pickle.dumps(channel))
    assert (twin.input_labels, twin.output_labels) == (("-1", "9", "10"), ("on", "off", "lost"))
    assert twin.matrix.tolist() == [[0, 0, 1], [0.5, 0.5, 0], [1, 0, 0]]


def test_smoothing_takes_away_the_zeros_and_the_notice(caplog):
    smoothed = Channel.from_observations([0, 0, 1, 1], [0, 0, 0, 1], smoothing=1)
    assert smoothed.matrix.tolist() == [[0.75, 0.25], [0.5, 0.5]]
    assert not caplog.messages
    Channel.from_observations([0, 0, 1, 1], [0, 0, 0, 1])
    assert "impossible; to avoid that, pass smoothing" in caplog.text


@pytest.mark.parametrize(
    ("sent", "received", "smoothing", "cause"),
    [
        ([0, 1], [0], 0, "equally long"),
        ([], [], 0, "nothing was sent"),
        ([1, 1], [0, 1], 0, "only '1' was sent"),
        (np.eye(2), np.eye(2), 0, "flat sequences"),
        (3, 4, 0, "flat sequences"),
        ([0, 1], [0, np.nan], 0, "NaN"),
        (range(257), range(257), 0, "limit"),
        ([0, 0, 1, 1], [0, 1, 0, 1], 0, "zero capacity"),
        *(([0, 1], [0, 1], smoothing, "smoothing") for smoothing in (-1, np.nan, np.inf, "1")),
    ],
)
def test_bad_observations(sent, received, smoothing, cause):
    with pytest.raises(ChannelError, match=cause):
        Channel.from_observations(sent, received, smoothing)


def test_a_log_in_two_rows_may_have_a_title(read, caplog):
    assert read(f"Bench link 2\n{','.join(SENT)}\n{','.join(RECEIVED)}\n").matrix.tolist() == MATRIX
    assert "left out line 1" in caplog.text
