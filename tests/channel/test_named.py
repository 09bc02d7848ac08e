"""Specs such as bsc:0.1, typed rightly and wrongly."""

import math

import numpy as np
import pytest

from common.channel import Channel, ChannelError


@pytest.mark.parametrize(
    ("spec", "matrix"),
    [
        ("bsc:0.1", [[0.9, 0.1], [0.1, 0.9]]),
        (" BSC:1E-1 ", [[0.9, 0.1], [0.1, 0.9]]),
        ("bsc:1", [[0, 1], [1, 0]]),
        ("bec:0.3", [[0.7, 0, 0.3], [0, 0.7, 0.3]]),
        ("Z:0.2", [[1, 0], [0.2, 0.8]]),
        ("bac:0.05:0.2", [[0.95, 0.05], [0.2, 0.8]]),
        ("qsc:3:0.2", [[0.8, 0.1, 0.1], [0.1, 0.8, 0.1], [0.1, 0.1, 0.8]]),
        ("typewriter:3", [[0.5, 0.5, 0], [0, 0.5, 0.5], [0.5, 0, 0.5]]),
    ],
)
def test_matrices(spec, matrix):
    np.testing.assert_allclose(Channel.parse(spec).matrix, matrix, rtol=1e-15)


@pytest.mark.parametrize("snr_db", [-3, 0, 6])
def test_awgn_with_two_levels_is_the_hard_decision(snr_db):
    p = math.erfc(math.sqrt(10 ** (snr_db / 10))) / 2
    np.testing.assert_allclose(Channel.parse(f"awgn:{snr_db}:2").matrix, [[1 - p, p], [p, 1 - p]])


def test_awgn_approaches_the_unquantised_capacity():
    noise, weights = np.polynomial.hermite_e.hermegauss(80)
    ratio = 2 * math.sqrt(2) * (math.sqrt(2) + noise)
    unquantised = 1 - np.average(np.log2(1 + np.exp(-ratio)), weights=weights)
    capacities = [Channel.parse(f"awgn:0:{levels}").capacity for levels in (2, 3, 4, 8, 64)]
    assert capacities == sorted(capacities)
    assert 0 < unquantised - capacities[-1] < 1e-3


@pytest.mark.parametrize(
    ("spec", "advice"),
    [
        ("bsc:10", "from 0 to 1.*for 10%, write 0.1"),
        ("bsc:10%", "write 0.1"),
        ("bsc:0,1", "write 0.1, with a decimal point"),
        ("bsc:nan", "from 0 to 1"),
        ("bsc:-0.1", "from 0 to 1"),
        ("bsc:", "from 0 to 1"),
        ("bsc:0.5", "zero capacity"),
        ("typewriter:2", "zero capacity"),
        ("bcs:0.1", "did you mean bsc:P"),
        ("bsc", "did you mean bsc:P"),
        ("bsc(0.1)", "did you mean bsc:P"),
        ("typwriter:5", "did you mean typewriter:N"),
        ("bac:0.1", "write bac:P:Q"),
        ("qsc:0.1:4", "Q must be a whole number"),
        ("qsc:257:0.1", "from 2 to 256"),
        ("awgn:inf:4", "decibels"),
        ("rayleigh:3", "one of bsc:P, bec:P"),
        ("", "one of bsc:P"),
        ("bsc.csv", "No such file"),
        (0.1, "string or a path"),
    ],
)
def test_a_mistyped_spec_gets_advice(spec, advice):
    with pytest.raises(ChannelError, match=advice):
        Channel.parse(spec)


def test_a_name_wins_over_a_file_unless_given_as_a_path(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "bsc:0.1").write_text("1,0\n0,1")
    assert Channel.parse("bsc:0.1").capacity < 1
    assert Channel.parse("./bsc:0.1").capacity == pytest.approx(1)


@pytest.mark.parametrize(
    ("spec", "inputs", "outputs"),
    [
        ("bsc:0.1", "0 1", "0 1"),
        ("bec:0.3", "0 1", "0 1 erased"),
        ("awgn:0:4", "-1 +1", "-2 -1 +1 +2"),
        ("awgn:0:3", "-1 +1", "-1 0 +1"),
    ],
)
def test_labels(spec, inputs, outputs):
    channel = Channel.parse(spec)
    assert (channel.input_labels, channel.output_labels) == (tuple(inputs.split()), tuple(outputs.split()))
    assert channel.matrix[0, 0] > channel.matrix[1, 0]
