import runpy
import sys
from pathlib import Path

import numpy as np
import pytest
from click.testing import CliRunner
from matplotlib.figure import Figure

from shiftmatch import Channel
from shiftmatch.reference import State
from shiftmatch.reproduce import _schemes
from shiftmatch.reproduce._transmission import EXAMPLE
from shiftmatch.reproduce.command import reproduce
from shiftmatch.simulation._workers import open_workers

FIGURES = ("step", "phases", "exponents", "contours", "experiment", "fixed_length", "epsilon")


def run(*arguments):
    return CliRunner().invoke(reproduce, list(map(str, arguments)), catch_exceptions=False)


def test_the_greedy_rule_of_the_figure_is_the_example():
    example = runpy.run_path(str(Path(__file__).parents[2] / "examples" / "sed.py"))["rule"]
    for masses in (np.full(16, 1 / 16), *np.random.default_rng(1).dirichlet([0.2] * 50, 20)):
        state = State(masses, 0.5, 0, Channel.parse(_schemes.SPEC))
        assert _schemes.greedy(state) == list(example(state))


def test_the_comparison_of_schemes_is_drawn(monkeypatch):
    monkeypatch.setattr(_schemes, "_RULE_BITS", (2, 4))
    with open_workers(1) as workers:
        results = _schemes.run_schemes(1, workers, lambda _: None)
    canvas = Figure(layout="constrained")
    _schemes.draw_schemes(canvas, results)
    legend = " ".join(text.get_text() for text in canvas.legends[0].texts)
    assert all(
        name in legend for name in ("The paper's", "our variant", "Greedy", "Converse", "Achievability")
    )
    left, right = ([series.get_label() for series in axes.containers] for axes in canvas.axes)
    assert left == right == ["max-gain", "whole-message", "greedy"]  # and so they have the same colours
    paper, whole, greedy = (series.lines[0].get_ydata() for series in canvas.axes[1].containers)
    assert np.mean(paper - whole) == pytest.approx(3, abs=1) and len(greedy) == 2


@pytest.mark.slow
def test_every_figure_is_drawn_from_sound_data(tmp_path):
    out = tmp_path / "new" / "figures"
    result = run("--out", out, "--trials", 1)
    assert result.exit_code == 0
    assert sorted(result.stdout.splitlines()) == sorted(map(str, out.iterdir()))
    for name in (*FIGURES, "schemes"):
        assert (out / f"{name}.png").read_bytes().startswith(b"\x89PNG")
        assert (out / f"{name}.pdf").read_bytes().startswith(b"%PDF")
    step, phases, exponents, contours, experiment, fixed, epsilon, tau, slopes, dispersion = (
        np.genfromtxt(out / f"{name}.csv", delimiter=",", names=True, dtype=None)
        for name in (*FIGURES, "tau", "slopes", "dispersion")
    )

    # The pictured step is the paper's update: each interval's integral of dF(w|y).
    channel, u, y = Channel(EXAMPLE), step["u"][0], step["y"][0]
    edges = np.append(0, np.tile(channel.input_pmf, 2).cumsum())
    posterior = channel.input_pmf * channel.matrix[:, y]
    cdf = np.append(0, np.tile(posterior / posterior.sum(), 2).cumsum())
    assert step["after"] == pytest.approx(
        np.diff(np.interp(u + np.append(0, step["before"].cumsum()), edges, cdf))
    )

    assert phases["s2"].min() < channel.input_pmf.min() and phases["s2"][-1] > 0.999
    assert exponents["scheme"][0] == pytest.approx(-np.log(0.8948), abs=1e-4)
    assert np.all(exponents["scheme"] <= exponents["sphere_packing"])
    inner = contours[contours["s"] < 0.9]
    assert max(inner["psi"][inner["s"] == s].min() for s in set(inner["s"])) == pytest.approx(
        0.8948, abs=1e-4
    )
    assert np.all(np.diff(tau["tau"]) >= 0)
    for trimmed in (True, False):
        runs = experiment[experiment["trimmed"] == trimmed]
        assert [(run["block_length"], run["bits"]) for run in runs[[0, -1]]] == [
            (2000, 1040),
            (100_000, 52_038),
        ]
        assert set(runs["trials"]) == {1}

    # What docs/scheme.md says of the paper's two questions, and of epsilon.
    assert fixed["below_half"][(fixed["bits"] == 531) & (fixed["block_length"] == 2000)] == pytest.approx(
        [2.68e-30], rel=0.03, abs=0
    )
    assert slopes["slope"] == pytest.approx(slopes["scheme"], rel=0.005)
    assert np.all(slopes["slope"] < 0.93 * slopes["sphere_packing"])
    assert dispersion["dispersion_ratio"][dispersion["block_length"] == 300_000] == pytest.approx(
        [1] * 3, abs=0.01
    )
    own = epsilon[epsilon["channel"] == "bsc:0.1"]
    assert np.mean(own["rare_error_rate"] / own["epsilon"]) == pytest.approx(0.25, rel=0.2)

    schemes = np.genfromtxt(out / "schemes.csv", delimiter=",", names=True, dtype=None)
    assert set(schemes["scheme"]) == {"max-gain", "whole-message", "greedy"}
    many = schemes[schemes["trials"] > 100]
    assert np.all((many["converse"] < many["mean_uses"]) & (many["mean_uses"] < many["achievability"]))
    assert experiment.dtype.names[-2:] == ("seconds_per_trial", "mean_doubt")


def test_without_matplotlib_it_says_how_to_install_it(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    result = run("--out", tmp_path / "figures")
    assert result.exit_code == 2
    assert 'pip install ".[plot]"' in result.stderr
    assert not list(tmp_path.iterdir())


def test_the_last_file_is_checked_before_the_first_is_written(tmp_path):
    (tmp_path / "experiment.png").mkdir()
    result = run("--out", tmp_path)
    assert result.exit_code == 2
    assert f"cannot write {tmp_path / 'experiment.png'}" in result.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["experiment.png"]
