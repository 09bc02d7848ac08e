"""φ and ψ_s, against the paper's closed form and against their definitions."""

import numpy as np
import pytest

from common.scheme.coders import model_of
from shiftmatch import Channel, Decoder, Encoder
from shiftmatch.analysis import phi, psi
from shiftmatch.analysis._growth import actual_growth

BSC = Channel.parse("bsc:0.1")


def random_channel(seed, inputs, outputs, zeros):
    rng = np.random.default_rng(seed)
    matrix = rng.random((inputs, outputs)) * (rng.random((inputs, outputs)) >= zeros) + np.eye(
        inputs, outputs
    )
    return Channel(matrix / matrix.sum(axis=1, keepdims=True), rng.dirichlet(np.full(inputs, 4)))


def closed_form(p, s, rho, sign=+1):
    """The paper's example. It prints `sign` as a minus."""
    q = 1 - p
    bend = (rho - 1) * (q - p)
    if s <= 0.5:
        alpha = (2 * p) ** -rho * (1 - 2 * s + 4 * s * p / bend) + 2 * s / (rho - 1)
        beta = (2 * q) ** -rho * (1 - 2 * s - 4 * s * q / bend) + 2 * s / (rho - 1)
        return p * alpha + q * beta
    less, more, printed = 2 * q - (q - p) / s, 2 * p + (q - p) / s, 2 * p + sign * (q - p) / s
    alpha = (2 * s - 1) * less**-rho - 2 * s * (1 - less ** (1 - rho)) / bend
    beta = (2 * s - 1) * more**-rho + 2 * s * (1 - printed ** (1 - rho)) / bend
    return p * alpha + q * beta


@pytest.mark.parametrize(
    ("s", "rho", "value"),
    [
        (0.1, 0.5, 0.896919),
        (0.25, 2, 1.888889),
        (0.5, 2, 1.0),
        (0.6, 0.5, 0.913053),
        (0.6, 2, 0.809390),
        (0.9, 2, 0.890876),
    ],
)
def test_reference_values(s, rho, value):
    assert psi(BSC, s, rho) == pytest.approx(value, abs=1e-6)


@pytest.mark.parametrize("p", [0.01, 0.1, 0.4])
def test_the_closed_form_once_its_misprint_is_corrected(p):
    channel, rhos = Channel.parse(f"bsc:{p}"), np.array([0, 0.3, 0.9, 2, 7])
    for s in (1e-9, 0.01, 0.3, 0.5, 0.51, 0.8, 0.999):
        assert psi(channel, s, rhos) == pytest.approx(closed_form(p, s, rhos), rel=1e-8)


def test_the_closed_form_as_printed_is_wrong():
    assert abs(psi(BSC, 0.6, 2) - closed_form(0.1, 0.6, 2, sign=-1)) > 1


def test_rho_of_one_where_the_closed_form_divides_by_zero():
    around = (closed_form(0.1, 0.7, 1 - 1e-4) + closed_form(0.1, 0.7, 1 + 1e-4)) / 2
    assert psi(BSC, 0.7, 1) == pytest.approx(around, rel=1e-7)


@pytest.mark.parametrize(("seed", "zeros"), [(1, 0), (2, 0.5)])
@pytest.mark.parametrize("s", [0.07, 0.45, 0.9])
@pytest.mark.slow
def test_psi_is_what_the_real_coders_do(seed, zeros, s):
    """One use of a message with prior s, averaged over a fine grid of shifts."""
    channel, rho, shifts = random_channel(seed, 3, 4, zeros), 0.8, (np.arange(200) + 0.5) / 200
    total = 0
    for u in shifts:
        row = channel.matrix[Encoder(channel, message=0, prior=[s, 1 - s], shifts=[u]).send()]
        for y in np.flatnonzero(row):
            decoder = Decoder(channel, prior=[s, 1 - s], shifts=[u])
            decoder.receive(y)
            total += row[y] * (decoder.probability(0) / s) ** -rho
    assert psi(channel, s, rho) == pytest.approx(total / len(shifts), rel=1.5e-3)


@pytest.mark.parametrize("zeros", [0, 0.5])
def test_phi_is_its_definition_and_the_limit_of_psi(zeros):
    channel = random_channel(4, 4, 5, zeros)
    joint = channel.input_pmf[:, None] * channel.matrix
    ratio = (channel.matrix / np.maximum(joint.sum(axis=0), 1e-300))[joint > 0]
    for rho in (0, 0.5, 1, 3):
        assert phi(channel, rho) == pytest.approx(joint[joint > 0] @ ratio**-rho)
        assert psi(channel, 1e-300, rho) == pytest.approx(phi(channel, rho))
    assert (phi(channel, 1e-7) - 1) / 1e-7 == pytest.approx(-channel.information * np.log(2), rel=1e-5)


def test_a_large_law_keeps_its_values_when_coarsened():
    exact = actual_growth(model_of(random_channel(5, 40, 40, 0.3)), 0.2)
    coarse = exact.coarsened()
    assert len(coarse.weight) < len(exact.weight)
    for rho in (0.3, 1, 3):
        assert coarse.log_mgf(rho) == pytest.approx(exact.log_mgf(rho), abs=1e-6)


def test_shapes_and_overflow():
    assert type(phi(BSC, 1)) is float
    assert psi(BSC, 0.5, np.ones((2, 3))).shape == (2, 3)
    assert phi(BSC, 1e6) == np.inf


@pytest.mark.parametrize(
    ("s", "rho"), [(0, 1), (1, 1), (np.nan, 1), ("0.5", 1), (0.5, -1), (0.5, np.nan), (0.5, "1"), (0.5, None)]
)
def test_bad_values_are_refused(s, rho):
    with pytest.raises(ValueError, match="must be"):
        psi(BSC, s, rho)


def test_psi_broadcasts_s_and_rho():
    channel = Channel.parse("bsc:0.1")
    assert psi(channel, [0.25, 0.5, 0.9], 2) == pytest.approx([1.888889, 1, 0.890876], abs=1e-6)
    table = psi(channel, np.array([[0.1], [0.6]]), [0.5, 2, 3])
    assert table.shape == (2, 3) and table[1, :2] == pytest.approx([0.913053, 0.809390], abs=1e-6)
    with pytest.raises(ValueError, match="s must be"):
        psi(channel, [0.5, 1], 2)
