"""Logs as programs write them: named fields, time stamps, and columns in any order."""

import numpy as np
import pytest

from common.channel import Channel, ChannelError

LONG = pytest.param(700, marks=pytest.mark.slow)  # more lines than any matrix has


def uses(count):
    """Return seeded (index, sent, received, level) tuples. The first pair is a common one, (1, 0)."""
    rng = np.random.default_rng(1)
    sent = rng.integers(2, size=count)
    received = sent ^ (rng.random(count) < np.where(sent, 0.3, 0.1))
    sent[0], received[0] = 1, 0
    return list(zip(range(count), sent.tolist(), received.tolist(), rng.integers(60, 70, count), strict=True))


def log(style, count):
    *header, line = style.split("\n")
    lines = [
        line.format(i=i, x=x, y=y, a="ab"[x], b="ab"[y], t=f"12:{i // 60:02}:{i % 60:02}", level=level)
        for i, x, y, level in uses(count)
    ]
    return "\n".join([*header, *lines]) + "\n"


def counted(count, spell=str):
    _, sent, received, _ = zip(*uses(count), strict=True)
    return Channel.from_observations(map(spell, sent), map(spell, received))


NAMED = [
    "tx={x} rx={y}",
    "tx={x} rx={y} seq={i}",
    "seq={i},rx={y},tx={x},{level}",
    "n={i} tx={x} rx={y}",
    "tx={x} rx={y} n={i}",
    "tx = {x}; rx = {y}",
    "x={x} y={y}",
    "a={x} b={y} seq={i}",
    "[{t}] TX:{x} RX:{y}",
    "[{t}] [info] TX: {x}, RX: {y}",
    "[{i:5}.000123] modem0: in={x} -> out={y}",
    "INFO:root:tx={x}|rx={y}",
    "#{i} tx={x} rx={y}",
    "sent {x} received {y}",
    "sent {x} got {y}",
    "sent,{x},received,{y}",
    "TX[{i}]={x} RX[{i}]={y}",
    "TX -> {x}, RX <- {y}",
    '{t} {{"tx": {x}, "rx": {y}}}',
    "{t}\tsent\t{x}\treceived\t{y}",
    "2024-03-05 {t},123 INFO link: sent {x}, received {y} (rssi -{level} dBm).",
    "Mar  5 {t} bench modem[71]: Sent bit {x}, received bit {y}.",
    "Sent symbol: {x}  Received symbol: {y}",
    'time="{t}" level=info from=alice to=bob tx="{x}" rx="{y}"',
    "tx_power={level} tx={x} rx={y} rx_level=-{level}",
    "observed={y} secret={x}",
    "Bits sent over the bench link\n# tx=5 rx=5\nsent {x} received {y}",
]


@pytest.mark.parametrize("count", [30, LONG])
@pytest.mark.parametrize("style", NAMED)
def test_named_fields_are_a_log(style, count, read, caplog):
    channel = read(log(style, count))
    assert channel == counted(count)
    assert channel.input_labels == channel.output_labels == ("0", "1")
    assert f"counted {count} observations" in caplog.text


@pytest.mark.parametrize("count", [30, 700])
@pytest.mark.parametrize(
    "style",
    ["{t} {a} {b}", "[{t}] {a} {b}", "{t},{a},{b}", "sent {a} received {b} {level}", "TX:{a} RX:{b} #{i}"],
)
def test_a_line_with_the_shape_of_the_data_is_no_header(style, count, read):
    assert read(log(style, count)) == counted(count, "ab".__getitem__)


@pytest.mark.parametrize("style", ["tx{} rx{}", "{2} {3}"])
def test_the_first_line_of_a_noiseless_log_is_no_header(style, read, caplog):
    lines = [style.format(x, x, chr(97 + x), chr(65 + x)) for x in list(range(16)) * 5]
    assert np.array_equal(read("\n".join(lines)).matrix, np.eye(16))
    assert "counted 80 observations" in caplog.text


def test_a_header_that_is_repeated_is_left_out(read, caplog):
    assert read(log("seq,sent,received\n{i},{x},{y}", 30) * 3) == counted(30)
    assert "left out line 32, line 63;" in caplog.text


def test_other_messages_in_a_log_are_left_out_and_named(read, caplog):
    text = log("[{t}] tx={x} rx={y} seq={i}", 30)
    assert read(
        f"[11:59:59] link up, baud=9600\n{text}[12:01:00] retraining\n{text}Total tx=60 rx=60"
    ) == counted(30)
    assert "left out line 1, line 32, line 63;" in caplog.text
    assert "left out the field 'seq'" in caplog.text


@pytest.mark.parametrize("count", [30, 700])
@pytest.mark.parametrize("line", ["tx=1", "tx=1 rx= seq=3", "tx=1 r", "rx=0 seq=3", "1 0", "tx=NaN rx=1"])
def test_a_damaged_line_of_named_fields_is_named(line, count, read):
    with pytest.raises(ChannelError, match=rf"line {count + 1}\b"):
        read(log("tx={x} rx={y} seq={i}", count) + line + "\ntx=0 rx=0 seq=0\n")


@pytest.mark.parametrize(
    ("style", "cause"),
    [
        ("{t} TX:{x}@{t} RX:{y}", "line 1 has no 'RX'"),
        ("{t} sent {x}@{t} received {y}", "each use on one line"),
    ],
)
def test_what_was_sent_and_received_must_share_a_line(style, cause, read):
    with pytest.raises(ChannelError, match=cause):
        read(log(style, 30).replace("@", "\n"))


@pytest.mark.parametrize("style", ["tx={} rx={} count={}", "{2} tx={0} rx={1}", "sent {} received {} n {}"])
def test_named_fields_may_list_counts(style, read):
    lines = [style.format(*entry) for entry in [(0, 0, 90), (0, 1, 10), (1, 0, 20), (1, 1, 80)]]
    assert read("\n".join(lines)).matrix.tolist() == [[0.9, 0.1], [0.2, 0.8]]


@pytest.mark.parametrize(
    ("style", "sent", "received"),
    [
        ("{x},{y}", "column 1", "column 2"),
        ("foo,bar\n{x},{y}", "column 1 ('foo')", "column 2 ('bar')"),
        ("observed,secret\n{y},{x}", "column 2 ('secret')", "column 1 ('observed')"),
        ("observation,key\n{y},{x}", "column 2 ('key')", "column 1 ('observation')"),
        ("predicted,observed\n{y},{x}", "column 2 ('observed')", "column 1 ('predicted')"),
        ("rx_snr,rx,tx\n{level},{y},{x}", "column 3 ('tx')", "column 2 ('rx')"),
        ("level,received\n{x},{y}", "column 1 ('level')", "column 2 ('received')"),
        ("RX:{y} TX:{x}", "the field 'TX'", "the field 'RX'"),
    ],
)
def test_the_notice_says_which_column_was_sent(style, sent, received, read, caplog):
    assert read(log(style, 30)) == counted(30)
    assert f"took {sent} as sent and {received} as received" in caplog.text


def test_the_notice_says_which_row_was_sent(read, caplog):
    _, sent, received, _ = zip(*uses(30), strict=True)
    assert read(f"rx {' '.join(map(str, received))}\ntx {' '.join(map(str, sent))}") == counted(30)
    assert "took row 2 ('tx') as sent and row 1 ('rx') as received" in caplog.text


@pytest.mark.parametrize("count", [30, pytest.param(400, marks=pytest.mark.slow), LONG])
@pytest.mark.parametrize(
    "style",
    [
        "secret,time\n{x},1{y}0",
        "secret,time\n{x},1.{y}5",
        "time,key\n1{y}0,{x}",
        "secret,time,note\n{x},1{y}0,checked",
        "trial,secret,time\n{i},{x},1{y}0",
        "secret={x} time=1{y}0",
    ],
)
def test_a_time_that_is_measured_is_the_output(style, count, read):
    assert read(log(style, count)) == counted(count)


@pytest.mark.parametrize("count", [30, pytest.param(400, marks=pytest.mark.slow), LONG])
@pytest.mark.parametrize(
    "style",
    [
        "time,rssi,rx\n{t},-{level},{y}",
        "received,snr\n{y},{level}",
        "rssi,bit\n{level},{y}",
        "level,received\n{level},{y}",
        "temperature,received\n{level},{y}",
        "rssi,snr,rx\n{level},{level}.5,{y}",
        "rx,rx_level\n{y},{level}",
        "time,rx\n{i},{y}",
        "rx,time\n{y},{level}",
        "[{t}] rx={y} rssi=-{level}",
        "{t} RX:{y} -{level}dBm",
    ],
)
def test_a_log_without_what_was_sent_is_refused(style, count, read):
    with pytest.raises(ChannelError, match="called sent"):
        read(log(style, count))


def test_a_matrix_whose_labels_look_like_fields_stays_a_matrix(read):
    text = (
        "Table of p(y=j|x=i)\n,y=0,y=1\nx=0,0.9,0.1\nx=1,0.2,0.8\nThe output y=1 means that a tone was heard"
    )
    assert read(text).matrix.tolist() == [[0.9, 0.1], [0.2, 0.8]]


def test_negative_levels_under_no_header_are_not_taken_as_sent(read):
    with pytest.raises(ChannelError, match="column 2 looks like an output"):
        read(log("{t},-{level},{y}", 400))


def test_a_long_table_that_is_no_log_gets_the_header_that_would_make_it_one(read):
    with pytest.raises(ChannelError, match="a log needs the header sent,received"):
        read(log("a,b,c,d\n{x},{y},{level},{level}", 400))


@pytest.mark.parametrize("separator", [":", ": ", " -> ", ",", " "])
@pytest.mark.parametrize("words", [("low", "mid", "high"), ("in", "out", "lost"), ("x", "y", "z")])
def test_symbols_that_are_words_are_not_taken_for_the_names_of_fields(words, separator, read):
    rng = np.random.default_rng(1)
    sent = rng.integers(3, size=60)
    x, y = ([words[symbol] for symbol in side] for side in (sent, (sent + (rng.random(60) < 0.3)) % 3))
    assert read("\n".join(map(separator.join, zip(x, y, strict=True)))) == Channel.from_observations(x, y)


RIGS = [
    "TX:{x},RX:{y}",
    "sent: {x} -> got: {y} rssi=-{level}",
    "2024-03-05T{t}Z INFO got {y} expected {x} src=n{level} dst=n{i}",
    "got={y} want={x}",
    "read={y} wrote={x} seq={i}",
    "RXD={y} TXD={x}",
    "tx.sym={x} rx.sym={y} from 10.0.0.{level}",
    "tx-data: {x} rx-data: {y} in {level} ms",
    "TX[{x}] RX[{y}]",
    "tx({x}) rx({y}) rx_errors={i}",
    "in={x};out={y} src=n{level}",
    "tx={x} rx={y} size={level}",
    "TX/RX log\n1709640000 TX:{x},RX:{y}",
    "\x1b[0;32mI ({i}) link: tx={x} rx={y}\x1b[0m",
    "src,sent,received\nn{level},{x},{y}",
    "public,secret\n{y},{x}",
    "observed,secret,run\n{y},{x},{level}",
]


@pytest.mark.parametrize("count", [30, LONG])
@pytest.mark.parametrize("style", RIGS)
def test_addresses_counters_and_decoration_are_not_taken_for_symbols(style, count, read):
    assert read(log(style, count)) == counted(count)


@pytest.mark.parametrize(
    "header",
    ["snr,result", "quality,rating", "result,grade", "model,answer", "observed,fitted", "input,secret"],
)
def test_a_log_whose_input_has_an_unusual_name_is_read_in_order(header, read):
    assert read(log(header + "\n{x},{y}", 30)) == counted(30)


@pytest.mark.parametrize(
    ("header", "levels"),
    [
        ("dose,response", [1, 2, 4, 8, 16, 32]),
        ("strength,response", [10, 20, 30, 40, 50, 60]),
        ("snr,decoded", [0, 3, 6]),
        ("signal,heard", ["pa", "ta", "ka", "ba", "da", "ga"]),
    ],
)
def test_chosen_levels_may_be_the_input(header, levels, read):
    sent = np.random.default_rng(1).choice(levels, 60).tolist()
    received = ["yes" if x in levels[:2] or i % 10 == 0 else "no" for i, x in enumerate(sent)]
    lines = [header, *map("{},{}".format, sent, received)]
    assert read("\n".join(lines)) == Channel.from_observations(sent, received)


@pytest.mark.parametrize("header", ["ok,time", "low power,high power", "read,lost", "secret,observed"])
def test_counts_under_words_that_logs_use_stay_a_matrix(header, read):
    counts = np.array([[20 + i % 8, i * 5 % 7] for i in range(24)])
    lines = [f"x,{header}", *(f"{x},{a},{b}" for x, (a, b) in enumerate(counts))]
    assert np.allclose(read("\n".join(lines)).matrix, counts / counts.sum(axis=1, keepdims=True))


@pytest.mark.parametrize("header", ["tx power,tx,rx", "source,sent,received", "key,observed,expected"])
def test_a_corner_and_outputs_with_the_names_of_a_log_stay_a_matrix(header, read):
    lines = [f"k{x},{30 + x % 7},{x % 3}" for x in range(24)]
    assert read("\n".join([header, *lines])).matrix.shape == (24, 2)


def test_many_small_counts_under_time_stay_a_matrix(read):
    lines = [f"{1 + x % 11},{x * 5 % 13}" for x in range(100)]
    assert read("\n".join(["ok,time", *lines])).matrix.shape == (100, 2)


def test_a_legend_with_a_comma_is_not_a_header(read):
    channel = read("rows: sent, columns: received\n8,1,1\n2,16,2\n3,3,24")
    assert np.allclose(channel.matrix, 0.1 + 0.7 * np.eye(3))


def test_counts_of_an_input_called_tx_are_not_repeated_labels(read):
    assert read("tx,0,1,1\nrx,2,1,1").matrix.tolist() == [[0, 0.5, 0.5], [0.5, 0.25, 0.25]]


@pytest.mark.parametrize(
    ("style", "cause"),
    [
        ("{x} -> {y} ch={level}", "'0 ch=6.' holds several values"),
        ("{t} {x} {y} src=n{level} dst=n{i}", "a log needs the header sent,received"),
        ("[{t}] {x},{y}", "a log needs the header sent,received"),
        ("got {y} rssi -{level}", "no column is called sent"),
        ("rx={y} ch=n{level}", "no column is called sent"),
        ("secret,time\n{x},0.{level}{i}1", "needs recurring symbols"),
    ],
)
def test_a_log_that_cannot_be_read_gets_its_cause(style, cause, read):
    with pytest.raises(ChannelError, match=cause):
        read(log(style, 100))
