"""Capacity, the input pmf and dispersion, and what a Channel promises its users."""

import pickle
import pydoc

import numpy as np
import pytest
from scipy.special import rel_entr

from common.channel import Channel, ChannelError


def build(channel):
    return Channel.parse(channel) if isinstance(channel, str) else Channel(channel)


def assert_certified(channel):
    """I(X;Y) ≤ C ≤ the largest divergence of a row from any output pmf whatever."""
    matrix, pmf = channel.matrix, channel.input_pmf
    output = (1 - 1e-12) * pmf @ matrix + 1e-12 / matrix.shape[1]  # unused inputs may have their own outputs
    bits = rel_entr(matrix, output).sum(axis=1) / np.log(2)
    assert channel.capacity == pytest.approx(pmf @ bits, abs=1e-11)
    assert bits.max() - channel.capacity < 1e-9


@pytest.mark.parametrize(
    ("channel", "capacity", "pmf", "dispersion"),
    [
        ("bsc:0.1", 0.531004406, [0.5, 0.5], 0.904358),
        ("z:0.5", 0.321928095, [0.6, 0.4], 0.4),
        ("bac:0.05:0.2", 0.481307279, [0.532389, 0.467611], 0.838382),
        ("qsc:4:0.1", 1.372508156, [0.25] * 4, 2.034806),
        ("bec:0.3", 0.7, [0.5, 0.5], 0.21),
        ([[0.7, 0.2, 0.1], [0.1, 0.7, 0.2], [0.3, 0.3, 0.4]], 0.301662737, [0.474412, 0.525588, 0], None),
        ([[0.9, 0.1], [0.5, 0.5], [0.1, 0.9]], 0.531004406, [0.5, 0, 0.5], 0.904358),
        ([[0.9, 0.05, 0.05], [0, 0.5, 0.5]], 0.762848252, None, None),
        ([[1, 0, 0], [1, 0, 0], [0, 0, 1], [0, 0, 1]], 1, [0.5, 0, 0.5, 0], 0),
    ],
)
def test_known_values(channel, capacity, pmf, dispersion):
    channel = build(channel)
    assert channel.capacity == pytest.approx(capacity, abs=1e-9)
    assert channel.information == channel.capacity
    if pmf is not None:
        assert channel.input_pmf == pytest.approx(pmf, abs=1e-6)
        assert (channel.input_pmf == 0).tolist() == [p == 0 for p in pmf]
    if dispersion is not None:
        assert channel.dispersion == pytest.approx(dispersion, abs=1e-6)


@pytest.mark.parametrize("seed", range(20))
def test_mixtures_and_repeats_of_rows_get_exactly_no_mass(seed):
    rng = np.random.default_rng(seed)
    rows = rng.dirichlet(np.full(rng.integers(2, 9), 0.5), rng.integers(2, 9))
    channel = Channel(np.vstack([rows, rng.dirichlet(np.ones(len(rows)), 3) @ rows, rows]))
    assert_certified(channel)
    assert not channel.input_pmf[len(rows) :].any()


@pytest.mark.parametrize("shape", [(256, 256), (256, 2), (2, 256), (5, 7)])
@pytest.mark.slow
def test_random_channels_with_zeros_are_certified(shape):
    rng = np.random.default_rng(7)
    matrix = rng.random(shape) * (rng.random(shape) < 0.6)
    matrix[:, 0] += 1e-3
    assert_certified(Channel(matrix / matrix.sum(axis=1, keepdims=True)))


@pytest.mark.parametrize(
    "channel",
    [
        "bsc:1e-300",
        "bsc:0.499999",
        "z:0.999999",
        "bac:0.3:0.6999",
        "qsc:256:0.1",
        "awgn:-40:256",
        "awgn:40:16",
        [[0.9, 0.1], [0.9 + 1e-9, 0.1 - 1e-9], [0.2, 0.8]],
        [[1, 0, 0], [0, 1, 0], [0.49, 0.49, 0.02]],
        [[1, 0, 0], [0, 1, 0], [0.4999, 0.4999, 0.0002]],
        [[1, 0, 5e-324], [0, 1, 0]],
    ],
    ids=str,
)
def test_nearly_degenerate_channels_are_certified(channel):
    channel = build(channel)
    assert_certified(channel)
    assert 0 <= channel.dispersion < np.inf


@pytest.mark.parametrize("seed", range(40))
def test_faint_channels_and_channels_of_rare_outputs_are_certified(seed):
    rng = np.random.default_rng(seed)
    shape = rng.integers(2, 17, 2)
    rare = 10 ** rng.uniform(-12, -5, shape) * (rng.random(shape) < 0.7)
    common = rng.dirichlet(np.ones(shape[1])) if seed % 2 else np.eye(shape[1])[0]
    assert_certified(Channel((common + rare) / (common + rare).sum(axis=1, keepdims=True)))


@pytest.mark.parametrize("bits", range(1, 9))
def test_a_noiseless_channel_carries_whole_bits(bits):
    assert Channel(np.eye(2**bits)).capacity == pytest.approx(bits, rel=3e-16, abs=0)


def test_a_faint_capacity_keeps_its_digits():
    assert Channel.parse("bsc:0.4999999").capacity == pytest.approx(2e-14 / np.log(2), rel=1e-6, abs=0)


def test_a_given_pmf_changes_the_information_and_not_the_capacity():
    channel = Channel(np.eye(2), input_pmf=[0.25, 0.75])
    assert (channel.information, channel.capacity) == pytest.approx((0.811278124, 1))
    assert channel.dispersion == pytest.approx(0.25 * 0.75 * np.log2(3) ** 2)


@pytest.mark.parametrize(
    "copy", [lambda c: pickle.loads(pickle.dumps(c)), lambda c: Channel(c.matrix, c.input_pmf)]
)
def test_a_copy_is_exact_and_read_only(copy):
    source = np.random.default_rng(3).dirichlet(np.ones(7), 5)
    channel = Channel(source)
    twin = copy(channel)
    source[:] = 0
    for ours, theirs in (channel.matrix, twin.matrix), (channel.input_pmf, twin.input_pmf):
        assert np.array_equal(ours, theirs)
        assert not ours.flags.writeable
        assert not theirs.flags.writeable
    with pytest.raises(AttributeError):
        channel.matrix = source


@pytest.mark.parametrize(
    ("matrix", "pmf", "cause"),
    [
        ([0.5, 0.5], None, "two dimensions"),
        ([[]], None, "empty"),
        ([[1], [0, 1]], None, "equal length"),
        (np.eye(257), None, "limit"),
        ("bsc:0.1", None, "Channel.parse"),
        ([["1", "0"], ["0", "1"]], None, "real numbers"),
        (np.eye(2) + 0j, None, "real numbers"),
        ([[np.nan, 1], [0, 1]], None, "row 0 .* NaN"),
        ([[1, 0], [1.1, -0.1]], None, "row 1 .* negative"),
        ([[1, 0], [0.5, 0.4]], None, "row 1 .* sums to 0.9"),
        ([[0.3, 0.7], [0.3, 0.7]], None, "zero capacity"),
        (np.eye(2), [1], "2 probabilities"),
        (np.eye(2), [0.5, 0.6], "sums to 1.1"),
        (np.eye(2), [1, 0], "no information"),
    ],
)
def test_bad_arguments(matrix, pmf, cause):
    with pytest.raises(ChannelError, match=cause):
        Channel(matrix, pmf)


def test_channels_with_the_same_numbers_are_equal_and_hash_alike():
    channel = Channel.parse("bec:0.25")
    twins = [
        Channel.parse("BEC:.250"),
        Channel([[0.75, -0.0, 0.25], [0, 0.75, 0.25]]),
        Channel(np.asfortranarray(channel.matrix), channel.input_pmf),
        pickle.loads(pickle.dumps(channel)),
    ]
    assert all(twin == channel for twin in twins)
    assert len({channel, *twins}) == 1
    others = [Channel.parse("bec:0.2500001"), Channel(channel.matrix, [0.4, 0.6]), "bec:0.25", None]
    assert all(other != channel for other in others)


def test_a_repr_says_which_channel_it_is(tmp_path):
    assert repr(Channel.parse("bec:0.5")) == "<Channel bec:0.5: 2 inputs, 3 outputs, capacity 0.5 bits>"
    assert repr(Channel(np.eye(256))) == "<Channel: 256 inputs, 256 outputs, capacity 8 bits>"
    (path := tmp_path / ("bench\n" + "x" * 200)).write_text("1,0\n0,1")
    assert repr(Channel.parse(path)).startswith(r"<Channel bench\nxxx")
    assert len(repr(Channel.parse(path))) < 100


class Labelled:
    """This has what a Channel uses of a pandas DataFrame or Series."""

    def __init__(self, values, **axes):
        vars(self).update(axes, values=values)

    def __array__(self, dtype=None, copy=None):
        return np.array(self.values, dtype)


def test_a_frame_keeps_its_labels_and_a_series_is_matched_to_them():
    frame = Labelled([[0.9, 0.1], [0.2, 0.8]], index=["low", "high"], columns=[7, ("a", 1)])
    channel = Channel(frame, Labelled([0.25, 0.75], index=["high", "low"]))
    assert (channel.input_labels, channel.output_labels) == (("low", "high"), ("7", "a 1"))
    assert channel.input_pmf.tolist() == [0.75, 0.25]
    assert Channel(frame, Labelled([0.25, 0.75], index=[1, 0])).input_pmf.tolist() == [0.25, 0.75]


def test_help_does_not_spell_out_the_types():
    text = pydoc.plain(pydoc.render_doc(Channel))
    # Before Python 3.15, pydoc puts quotes around annotations that are strings.
    assert "Channel(matrix: ArrayLike, input_pmf: ArrayLike | None = None)" in text.replace("'", "")
    assert "_Supports" not in text
