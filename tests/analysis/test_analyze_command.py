import json
import subprocess
import sys

import pytest
from click.testing import CliRunner

from shiftmatch import _progress
from shiftmatch.analysis.command import analyze


def run(*arguments):
    return CliRunner().invoke(analyze, list(map(str, arguments)), catch_exceptions=False)


def test_json_stays_valid_with_infinite_exponents_and_progress_stays_apart(monkeypatch):
    monkeypatch.setattr(_progress, "_FIRST_LINE", 0)
    result = run("--channel", "bsc:0", "--rate", "0.5C", "--rate", 3, "--json")
    record = json.loads(result.stdout, parse_constant=pytest.fail)
    assert record.keys() >= {"matrix", "input_pmf", "capacity", "dispersion", "psi"}
    below, above = record["exponents"]
    assert (below["rate"], below["scheme"], below["sphere_packing"]) == (0.5, None, None)
    assert below["random_coding"] == pytest.approx(below["dependence_testing"])
    assert (above["rate"], above["scheme"], above["sphere_packing"]) == (3, 0, 0)
    assert result.stderr.startswith("analyzing: ")


@pytest.mark.slow
def test_each_rate_is_computed_at_each_block_length(tmp_path):
    arguments = [
        "--channel",
        "bsc:0.1",
        "--rate",
        0.25,
        "--rate",
        "2C",
        "--block-length",
        400,
        "--block-length",
        4,
    ]
    result = run(*arguments, "--json", "--plot", tmp_path / "curves.svg")
    first, *others = json.loads(result.stdout)["fixed_length"]
    assert first == {"block_length": 400, "bits": 100, "below_half": pytest.approx(2.41e-8, rel=0.01)}
    assert [(block["bits"], block["block_length"]) for block in others] == [(1, 4), (424, 400), (4, 4)]
    assert "rate 2.0C is above I(X;Y)" in result.stderr
    assert "computed" in (tmp_path / "curves.svg").read_text()


@pytest.mark.slow
def test_symbols_go_by_their_labels():
    arguments = ["--channel", "bec:0.3", "--rate", 0.5, "--block-length", 10_000]
    assert "0, 1, erased" in (table := run(*arguments).stdout) and "< 1e-300" in table
    assert json.loads(run(*arguments[:4], "--json").stdout)["output_labels"] == ["0", "1", "erased"]


def test_the_table_and_the_plot_keep_a_files_name_as_text(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    name = r"[red]$\oops{$信.csv"
    (tmp_path / name).write_text("0.9,0.1\n0.1,0.9\n")
    result = run("--channel", name, "--plot", "curves.PNG")
    assert result.exit_code == 0
    assert name in result.stdout and "0.894796" in result.stdout and "0.032073" in result.stdout
    assert (tmp_path / "curves.PNG").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        (["--plot", "curves.txt"], ".png"),
        (["--plot", "nowhere/curves.png"], "cannot write nowhere/curves.png"),
        (["--block-length", "100"], "needs a --rate"),
        (["--block-length", "10", "--rate", "0.01"], "0.1 bits"),
        (["--block-length", "10000001", "--rate", "0.5"], "up to a block length of 10,000,000"),
        (["--rate", "-1"], "0.98C"),
        (["--rate", "1e308C", "--channel", "qsc:8:0"], "too large"),
        (["--channel", "bsc:0.5"], "zero capacity"),
    ],
)
def test_mistakes_are_named_before_the_work(tmp_path, monkeypatch, arguments, complaint):
    monkeypatch.chdir(tmp_path)
    result = run("--channel", "bsc:0.1", *arguments)
    assert (result.exit_code, result.stdout) == (2, "")
    assert complaint in result.stderr
    assert not list(tmp_path.iterdir())


def test_a_plot_without_matplotlib_says_how_to_install_it(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    result = run("--channel", "bsc:0.1", "--plot", tmp_path / "curves.png")
    assert result.exit_code == 2
    assert 'pip install ".[plot]"' in result.stderr


def test_the_commands_load_no_heavy_package_until_they_run():
    commands = ", ".join(f"shiftmatch.{name}.command" for name in ("analysis", "simulation", "reproduce"))
    script = f"import sys, {commands}; print(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-c", script], text=True).split())
    assert "shiftmatch.reproduce.command" in loaded
    assert not loaded & {"scipy", "matplotlib", "dask", "distributed"}
