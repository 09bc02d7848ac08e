"""A capture, as an engineer has it, gives the clean log's channel or a message with the cause."""

import io
import json

import numpy as np
import pytest

from common.channel import Channel, ChannelError


def capture(uses, symbols=2, noise=0.1, seed=1):
    rng = np.random.default_rng(seed)
    sent = rng.integers(symbols, size=uses)
    return sent, np.where(rng.random(uses) < noise, rng.integers(symbols, size=uses), sent)


def spelt(symbols, separator=""):
    return separator.join(map(str, symbols))


def grouped(bits, size, separator):
    return separator.join(bits[i : i + size] for i in range(0, len(bits), size))


def saved(array, save=np.save):
    save(file := io.BytesIO(), array)
    return file.getvalue()


def log(sent, received, header="sent,received\n"):
    return header + "".join(f"{x},{y}\n" for x, y in zip(sent, received, strict=True))


STRINGS = {
    "newline": lambda bits: bits + "\n",
    "windows": lambda bits: "\ufeff" + bits + "\r\n",
    "wrapped": lambda bits: grouped(bits, 64, "\n") + "\n",
    "octets": lambda bits: grouped(bits, 8, " "),
    "commas": ", ".join,
    "semicolons": ";".join,
    "literal": lambda bits: "0b" + grouped(bits, 4, "_"),
    "printed list": lambda bits: f"[{', '.join(bits)}]\n",
    "terminated": lambda bits: bits + "\0",
    "bytes": lambda bits: bits.encode() + b"\n",
    "fromfile": lambda bits: np.frombuffer(bits.encode() + b"\n", np.uint8),
    "lines of a file": lambda bits: io.StringIO("\n".join(bits)),
}


@pytest.mark.parametrize("style", STRINGS)
def test_what_only_lays_out_a_string_of_bits_is_no_symbol(style):
    sent, received = capture(203)
    channel = Channel.from_observations(STRINGS[style](spelt(sent)), STRINGS[style](spelt(received)))
    assert channel == Channel.from_observations(sent, received)


def test_only_one_of_the_strings_may_end_in_a_newline(caplog):
    assert Channel.from_observations("001101\n", "011100") == Channel.from_observations("001101", "011100")
    assert not caplog.messages


@pytest.mark.parametrize(
    ("sent", "received", "outputs"),
    [
        ("001101\n", "0 11 1\n", "0 1"),
        ("0011 0101 0110", "0_11 01_1 0110", "0_1"),
        ("0_110_1_", "0_110_10", "0_1"),
        ("to be or not", "to be or nob", "to bern"),
        (b"\n\0\1\n\0\n", b"\n\0\1\n\1\n", ("0", "1", "10")),
    ],
)
def test_a_blank_or_a_mark_that_is_a_symbol_stays(sent, received, outputs):
    assert Channel.from_observations(sent, received).output_labels == tuple(outputs)


def test_words_in_one_string_get_the_advice_to_split_it(caplog):
    Channel.from_observations("0x0A 0x0B 0x0A", "0x0A 0x0B 0x0B")
    assert "took ' ' as a symbol; if it only separates symbols, split the text" in caplog.text


@pytest.mark.parametrize(
    "style",
    ["0x{:02X}", "{:#x}", "{:02x}", "{:X}", "{:02X}h", "${:02X}", "\\x{:02x}", "8'h{:x}", "{:#b}", "{:#o}"],
)
@pytest.mark.slow
def test_numerals_in_any_base_go_in_numeric_order(style, read):
    numbers = capture(700, symbols=20)
    clean = Channel.from_observations(*numbers)
    sent, received = ([style.format(symbol) for symbol in side] for side in numbers)
    assert Channel.from_observations(sent, received) == clean
    assert read(log(sent, received)) == read(log(sent, received, header="")) == clean


def test_a_numeral_is_one_symbol_however_it_is_spelt(read):
    sent, received = ["0x0A", "0x9", "0xa", "0X09"] * 3, ["0x0a", "0x09", "0xA", "0x9"] * 3
    for channel in Channel.from_observations(sent, received), read(log(sent, received)):
        assert (channel.input_labels, channel.matrix.tolist()) == (("0x9", "0x0A"), [[1, 0], [0, 1]])


@pytest.mark.parametrize("header", ["", ",0x01,0x00\n"])
def test_numerals_that_label_a_matrix_stay_as_written(header, read):
    channel = read(header + "0x02,4,1\n0x01,1,4\n0x00,3,2\n")
    assert channel.input_labels == ("0x02", "0x01", "0x00")
    assert channel.matrix.tolist() == [[0.8, 0.2], [0.2, 0.8], [0.6, 0.4]]


FILES = {
    "N x 2": lambda x, y: saved(np.column_stack([x, y])),
    "2 x N": lambda x, y: saved(np.array([x, y], np.uint8)),
    "bools": lambda x, y: saved(np.array([x, y], bool).T),
    "levels": lambda x, y: saved(2.0 * np.array([x, y]) - 1),
    "long doubles": lambda x, y: saved(np.array([x, y], np.longdouble)),
    "numbered": lambda x, y: saved(np.column_stack([np.arange(len(x)), x, y])),
    "savetxt": lambda x, y: saved([x, y], np.savetxt),
    "two rows": lambda x, y: f"{spelt(x, ',')}\n{spelt(y, ',')}\n",
    "two named rows": lambda x, y: f"rx {spelt(y, ' ')}\ntx {spelt(x, ' ')}\n",
    "two strings": lambda x, y: f"{spelt(x)}\n{spelt(y)}\n",
    "two lists": lambda x, y: json.dumps([x.tolist(), y.tolist()]),
}


@pytest.mark.parametrize(
    "uses", [24, pytest.param(200, marks=pytest.mark.slow), 300, pytest.param(2000, marks=pytest.mark.slow)]
)
@pytest.mark.parametrize("style", FILES)
def test_a_log_is_read_in_columns_or_in_rows(style, uses, read, caplog):
    sent, received = capture(uses, noise=0.3)
    assert read(FILES[style](sent, received)) == Channel.from_observations(sent, received)
    assert f"counted {uses:,} observations" in caplog.text


@pytest.mark.parametrize("style", ["2 x N", "savetxt", "two rows", "two lists"])
def test_two_rows_that_are_too_short_to_tell_get_no_word_of_commas(style, read):
    with pytest.raises(ChannelError, match="may start a short log; write it in columns"):
        read(FILES[style](np.array([0, 1, 0, 1, 1, 0]), np.array([0, 1, 1, 1, 1, 0])))


@pytest.mark.parametrize("save", [np.save, np.savetxt])
@pytest.mark.parametrize("outputs", [300, 1000])
def test_a_matrix_over_the_limit_is_not_taken_for_a_log(outputs, save, read):
    weights = np.array(capture(outputs)) + 1
    with pytest.raises(ChannelError, match="the limit is 256 x 256"):
        read(saved(weights / weights.sum(axis=1, keepdims=True), save))


def test_two_rows_of_sparse_counts_are_not_taken_for_a_log(read):
    counts = np.array([[1, 0, 1, 0, 0, 1, 2, 1, 2] + [0] * 7, [1, 0, 3] + [0] * 12 + [1]])
    assert read(saved(counts)).matrix.shape == (2, 16)


@pytest.mark.parametrize("symbols", [2, 16])
@pytest.mark.parametrize(
    ("lag", "cause"),
    [
        (2, "outputs lag the inputs by 2 uses; drop the first 2 outputs and the last 2 inputs"),
        (-1, "outputs lead the inputs by 1 use .*; drop the first 1 input and the last 1 output"),
        (450, "lag the inputs by 450 uses"),
        (-77, "lead the inputs by 77 uses"),
    ],
)
def test_the_lag_that_fits_is_named(lag, cause, symbols, read):
    sent, received = capture(2000, symbols, noise=0.3)
    late = symbols - 1 - np.roll(received, lag)  # the link also inverts
    for content in log(sent, late), saved([sent, late]):
        with pytest.raises(ChannelError, match=cause):
            read(content)
    with pytest.raises(ChannelError, match=cause):
        Channel.from_observations(sent, late)


def test_a_test_pattern_is_given_its_shortest_lag(caplog):
    sent = np.tile(capture(127)[0], 30)
    flips = np.random.default_rng(2).random(len(sent)) < 0.05
    Channel.from_observations(sent, np.roll(sent, 40) ^ flips)
    assert "lag the inputs by 40 uses" in caplog.text


def test_outputs_that_start_early_are_too_many_and_the_lag_is_named():
    sent, received = capture(300)
    with pytest.raises(ChannelError, match="not 300 and 302 symbols; the outputs lag the inputs by 2 uses"):
        Channel.from_observations(sent, [0, 0, *received])


def test_a_lag_that_is_likely_or_only_fits_better_gets_a_warning(caplog):
    short = capture(24)[0]
    slow = np.cumsum(np.random.default_rng(1).random(2000) < 0.1) % 2  # neighbours are mostly alike
    for sent in short, slow:
        caplog.clear()
        Channel.from_observations(sent, np.roll(sent, 2))
        assert "the pairs fit better if the outputs lag the inputs by 2 uses" in caplog.text


@pytest.mark.parametrize("symbols", [2, 4, 64])
@pytest.mark.parametrize("uses", [20, 300, 3000])
@pytest.mark.slow
def test_no_lag_is_found_in_a_log_that_is_in_step(uses, symbols, caplog):
    for seed, noise in enumerate([0, 0.1, 0.5, 0.8]):
        sent, received = capture(uses, symbols, noise, seed)
        for order in np.arange(uses), np.argsort(sent), np.lexsort((received, sent)):
            Channel.from_observations(sent[order], received[order], smoothing=1)
    assert not caplog.messages
