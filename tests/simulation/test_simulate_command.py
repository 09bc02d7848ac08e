import csv
import json
import os
import pty
import signal
import sys
from contextlib import suppress
from pathlib import Path

import pytest
from click.testing import CliRunner

from common.scheme.errors import failure
from common.scheme.trials import Experiment
from shiftmatch.simulation.command import simulate

KEYS = "scheme bits trials errors error_rate error_rate_low error_rate_high mean_uses efficiency ns_per_use"


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(arguments, channel="bsc:0.1"):
    return CliRunner().invoke(simulate, ["--channel", channel, *arguments.split()], catch_exceptions=False)


def rows(path):
    return list(csv.DictReader(Path(path).read_text().splitlines()))


def test_a_sweep_gives_the_same_points_as_json_and_csv():
    result = run(
        "--block-length 100 --block-length 200 --rate 0.29 --scheme max-gain --scheme uniform-v "
        "--trials 300 --seed 1 --json --csv points.csv --plot points.svg"
    )
    records = [json.loads(line) for line in result.stdout.splitlines()]
    points = [(record["bits"], record["scheme"]) for record in records]
    assert points == [(29, "max-gain"), (29, "uniform-v"), (58, "max-gain"), (58, "uniform-v")]
    for record, row in zip(records, rows("points.csv"), strict=True):
        assert all(row[key] == str(record[key]) for key in KEYS.split())
    assert all(text in Path("points.svg").read_text() for text in ("Theorem 1", "uniform-v"))


def test_the_table_counts_erasures_apart_under_a_threshold():
    result = run("--block-length 20 --rate 0.9C --threshold 0.6 --seed 1")
    header, row = result.stdout.splitlines()
    errors, erased, undetected = map(int, row.split()[4:7])
    assert header.split()[4:7] == ["errors", "erased", "undetected"]
    assert errors == erased + undetected and erased and undetected
    assert "seed 1" in result.stderr


def test_a_files_name_stays_text():
    name = r"=1+$\oops{$.csv"
    Path(name).write_text("0.9,0.1\n0.1,0.9\n")
    assert run("--block-bits 8 --trials 5 --csv points.csv --plot points.png", name).exit_code == 0
    assert rows("points.csv")[0]["channel"] == "'" + name


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        ("--block-length 100", "go together"),
        ("--rate 0.5", "go together"),
        ("--block-length 100 --rate 0.5 --epsilon 0.1", "variable length"),
        ("--block-length 100 --rate 0.001", "0.1 bits"),
        ("--block-length 100 --rate 1e308", "inf bits"),
        ("--threshold nan", "finite"),
        ("--csv nowhere/points.csv", "cannot write nowhere/points.csv"),
        ("--csv .", "directory"),
        ("--csv old.csv --plot points.doc", ".png"),
        ("--csv points.png --plot points.png", "named twice"),
        ("--csv old.csv --channel old.csv", "named twice"),
        ("--csv old.csv --jobs 2 --scheduler tcp://127.0.0.1:1", "either"),
    ],
)
def test_mistakes_are_named_before_the_work_and_spoil_no_file(arguments, complaint):
    Path("old.csv").write_text("0.9,0.1\n0.1,0.9\n")
    result = run(f"--trials {10**12} {arguments}")
    assert (result.exit_code, result.stdout) == (2, "")
    assert complaint in result.stderr
    assert {path.name: path.read_text() for path in Path().iterdir()} == {"old.csv": "0.9,0.1\n0.1,0.9\n"}


@pytest.mark.parametrize(
    ("module", "arguments", "extra"),
    [("matplotlib.figure", "--plot a.png", "plot"), ("distributed", "--scheduler 127.0.0.1:1", "dask")],
)
def test_a_missing_extra_says_how_to_install_it(monkeypatch, module, arguments, extra):
    monkeypatch.setitem(sys.modules, module, None)
    result = run(arguments)
    assert result.exit_code == 2
    assert f'pip install ".[{extra}]"' in result.stderr


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
def test_a_full_disk_is_a_failure_with_its_cause():
    result = run("--trials 2 --csv /dev/full")
    assert result.exit_code == 1
    assert "cannot write /dev/full: No space left" in result.stderr


def test_a_tree_that_outgrows_its_memory_keeps_the_points_before_it(monkeypatch):
    def run_or_outgrow(experiment, *arguments, real=Experiment.run):
        if experiment.bits > 8:
            raise failure(3)
        return real(experiment, *arguments)

    monkeypatch.setattr(Experiment, "run", run_or_outgrow)
    result = run("--block-bits 8 --block-bits 9 --trials 1 --jobs 1 --csv points.csv")
    assert result.exit_code == 1
    assert "outgrew" in result.stderr
    assert [row["bits"] for row in rows("points.csv")] == ["8"]


def test_ctrl_c_keeps_the_finished_points(rig):
    sweep = "--channel bsc:0.1 --block-bits 8 --block-bits 16000000 --trials 1000 --jobs 1"
    process = rig.run("simulate", *sweep.split(), "--json", "--csv", "points.csv", "--plot", "points.png")
    process.until()
    process.signal(signal.SIGINT)
    assert process.wait() == 130
    assert "1 of 2 points" in process.stderr
    assert [row["bits"] for row in rows("points.csv")] == ["8"]
    assert Path("points.png").read_bytes().startswith(b"\x89PNG")


def test_the_bar_on_a_terminal_leaves_the_results_on_standard_output(rig):
    screen, terminal = pty.openpty()
    sweep = "--channel bsc:0.1 --block-bits 8 --block-bits 9 --json"
    process = rig.run("simulate", *sweep.split(), stderr=terminal, env={"TERM": "xterm"})
    os.close(terminal)
    shown = b""
    with suppress(OSError), os.fdopen(screen, "rb", 0) as reader:  # Linux ends a terminal with an error
        while text := reader.read(4096):
            shown += text
    assert process.wait() == 0
    assert [record["bits"] for record in process.records()] == [8, 9]
    assert b"simulating" in shown and b"max-gain" not in shown
