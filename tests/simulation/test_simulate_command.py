import csv
import json
import os
import pty
import signal
import sys
from contextlib import suppress
from itertools import product
from pathlib import Path

import pytest
from click.testing import CliRunner

from common.scheme.errors import failure
from common.scheme.trials import Experiment
from shiftmatch import Channel, simulation
from shiftmatch.simulation.command import simulate

KEYS = "scheme bits trials errors error_rate error_rate_low error_rate_high mean_uses efficiency ns_per_use"
KEYS += " mean_doubt"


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


def test_repeated_options_try_every_combination():
    result = run(
        "--channel z:0.5 --epsilon 0.1 --epsilon 1e-9 --epsilon 0.1 --block-bits 8 --trials 9 --json"
    )
    records = [json.loads(line) for line in result.stdout.splitlines()]
    assert [(r["channel"], r["epsilon"]) for r in records] == list(product(["bsc:0.1", "z:0.5"], [0.1, 1e-9]))
    assert all(r["uses_p50"] <= r["uses_p99"] and r["uses_std"] > 0 for r in records)
    assert not result.stderr


def test_bits_and_a_length_give_the_points_that_python_gives():
    result = run("--block-bits 8 --block-bits 9 --block-length 20 --block-length 25 --seed 1 --json")
    records = [json.loads(line) for line in result.stdout.splitlines()]
    for record, (bits, uses) in zip(records, product([8, 9], [20, 25]), strict=True):
        expected = simulation.simulate(Channel.parse("bsc:0.1"), bits, uses, seed=1)
        assert (record["bits"], record["block_length"], record["epsilon"]) == (bits, uses, None)
        assert (record["channel"], record["errors"]) == (expected.channel, expected.errors)


def test_the_csv_keeps_its_old_columns_in_place():
    run("--block-bits 8 --trials 9 --rare --csv points.csv")
    old = (
        "channel scheme bits block_length epsilon threshold seed trials errors erasures undetected "
        "below_half error_rate error_rate_low error_rate_high mean_uses efficiency ns_per_use "
    )
    new = "uses_std uses_p50 uses_p99 rare_error_rate rare_error_rate_low rare_error_rate_high"
    assert list(rows("points.csv")[0]) == [*(old + new).split(), "assume", "max_errors", "mean_doubt"]


@pytest.mark.parametrize(
    ("arguments", "columns", "drawn"),
    [
        ("--block-bits 8 --block-bits 30 --rare", "scheme", ["Achievability", "Converse", "Message bits"]),
        (
            "--block-bits 8 --epsilon 0.2 --epsilon 1e-20 --channel z:0.5",
            "channel epsilon",
            ["z:0.5", "Stopping"],
        ),
        ("--block-bits 8 --channel z:0.5 --rare", "channel scheme", ["z:0.5", "Converse", "upper limit"]),
        (
            "--block-bits 8 --block-length 20 --block-length 40",
            "scheme",
            ["computed", "$k$ = 8", "Block length"],
        ),
        ("--block-bits 8 --block-bits 12 --block-length 30", "scheme", ["computed", "bits per use"]),
        (
            "--block-bits 8 --block-bits 12 --block-length 30 --block-length 50",
            "scheme",
            ["$k$ = 8", "$k$ = 12"],
        ),
        ("--block-length 30 --rate 0.5C --rate 0.9C", "rate scheme", ["computed", "bits per use"]),
        ("--block-length 30 --rate 0.5C --channel z:0.5", "channel scheme", ["computed", "z:0.5"]),
        (
            "--block-length 30 --block-length 60 --rate 0.1 --rate 0.3 --assume bsc:0.2",
            "rate",
            ["= 0.3", "taken for"],
        ),
    ],
)
@pytest.mark.slow
def test_the_table_and_the_plot_show_what_varies(arguments, columns, drawn):
    result = run(f"{arguments} --trials 200 --seed 1 --plot study.svg")
    assert result.exit_code == 0
    assert " ".join(result.stdout.split()).startswith(columns)
    assert [text for text in drawn if text not in Path("study.svg").read_text()] == []


def test_a_baseline_beside_the_scheme_gets_no_rare_estimate_and_says_so():
    result = run("--block-bits 8 --trials 9 --rare --scheme max-gain --scheme uniform-v --json")
    assert [json.loads(line)["rare_error_rate"] is None for line in result.stdout.splitlines()] == [
        False,
        True,
    ]
    assert "not estimated for the baseline uniform-v" in result.stderr


@pytest.mark.parametrize(
    ("arguments", "warned"),
    [
        ("--block-bits 26", False),
        ("--block-bits 27", True),
        ("--rate 1C", False),
        ("--rate 0.54", True),
        ("--rate 0.9C --assume bsc:0.3", True),
    ],
)
def test_a_hopeless_rate_gets_a_warning(arguments, warned):
    result = run(f"--block-length 50 --trials 5 --json {arguments}")
    assert (result.exit_code, "is above" in result.stderr) == (0, warned)


def test_an_option_that_does_not_sweep_gets_a_notice():
    result = run("--block-bits 8 --trials 3 --trials 4 --json")
    assert json.loads(result.stdout)["trials"] == 4
    assert "--trials is given 2 times" in result.stderr


def test_the_table_counts_erasures_apart_under_a_threshold():
    result = run("--block-length 20 --rate 0.9C --threshold 0.6 --seed 1")
    header, row = result.stdout.splitlines()
    errors, erased, undetected = map(int, row.split()[4:7])
    assert header.split()[4:7] == ["errors", "erased", "undetected"]
    assert errors == erased + undetected and erased and undetected
    assert "seed 1" in result.stderr


@pytest.mark.slow
def test_a_files_name_stays_text():
    name = r"=1+$\oops{$.csv"
    Path(name).write_text("0.9,0.1\n0.1,0.9\n")
    assert run("--block-bits 8 --trials 5 --csv points.csv --plot points.png", name).exit_code == 0
    assert rows("points.csv")[0]["channel"] == "'" + name
    Path("_" + name).write_text("0.8,0.2\n0.1,0.9\n")
    for sizes in ("--block-bits 8", "--block-bits 8 --block-bits 9"):  # as ticks, and in the legend
        assert run(f"{sizes} --trials 5 --channel _{name} --plot points.svg", name).exit_code == 0
        assert Path("points.svg").read_text().count("oops") == 2


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        ("--block-length 100", "either --block-bits or --rate"),
        ("--block-length 100 --block-bits 9 --rate 0.5", "either --block-bits or --rate"),
        ("--rate 0.5", "needs a --block-length"),
        ("--block-length 100 --block-bits 9 --epsilon 0.1", "variable length"),
        ("--block-length 100 --rate 0.5 --epsilon 0.1", "variable length"),
        ("--block-length 100 --rate 0.001", "0.1 bits"),
        ("--block-length 100 --rate 1e308", "inf bits"),
        ("--rare --block-length 100 --rate 0.5", "analyze --block-length"),
        ("--rare --assume bsc:0.2", "assume"),
        ("--rare --scheme uniform-v", "baseline uniform-v"),
        ("--rare --threshold 1", "threshold"),
        ("--assume bec:0.1", "alphabets must match"),
        ("--assume old.csv --csv old.csv", "named twice"),
        (
            "--channel bsc:0.495 --csv old.csv",
            "bsc:0.495: a block of 1,024 bits on this channel needs a tree",
        ),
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


@pytest.mark.slow
def test_ctrl_c_keeps_the_finished_points(rig):
    sweep = "--channel bsc:0.1 --block-bits 8 --block-bits 16000000 --trials 1000 --jobs 1"
    process = rig.run("simulate", *sweep.split(), "--json", "--csv", "points.csv", "--plot", "points.png")
    process.until()
    process.signal(signal.SIGINT)
    assert process.wait() == 130
    assert "1 of 2 points" in process.stderr
    assert [row["bits"] for row in rows("points.csv")] == ["8"]
    assert Path("points.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.slow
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
