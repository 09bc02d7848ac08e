"""A real Dask scheduler and its workers, as separate processes on loopback."""

import importlib
import json
import os
import socket
import subprocess
import sys
import threading
from dataclasses import replace

import pytest
from click.testing import CliRunner

from common.scheme.trials import Experiment
from shiftmatch import Channel, CodingError
from shiftmatch.simulation import _cluster, simulate
from shiftmatch.simulation._sweep import sweep
from shiftmatch.simulation._workers import open_workers
from shiftmatch.simulation.command import simulate as command
from tests.rig import eventually

pytest.importorskip("distributed")

BSC = Channel.parse("bsc:0.1")
SCHEDULER = "scheduler --host 127.0.0.1 --port 0 --no-dashboard --dashboard-address 127.0.0.1:0"
WORKER = "--host 127.0.0.1 --nthreads 1 --no-nanny --no-dashboard --dashboard-address 127.0.0.1:0"


class Dask:
    def __init__(self, folder):
        self.folder, self.processes = folder, []

    def start(self, arguments):
        env = os.environ | {"DASK_TEMPORARY_DIRECTORY": str(self.folder), "OPENBLAS_NUM_THREADS": "1"}
        with (self.folder / "dask.log").open("a") as log:
            command = [sys.executable, "-m", "dask", *arguments.split()]
            self.processes.append(subprocess.Popen(command, cwd=self.folder, env=env, stdout=log, stderr=log))
        return self.processes[-1]

    def start_scheduler(self):
        self.scheduler, file = (
            self.start(f"{SCHEDULER} --scheduler-file scheduler.json"),
            self.folder / "scheduler.json",
        )
        eventually(lambda: file.exists() and file.read_text().endswith("}"), "the scheduler")
        self.address = json.loads(file.read_text())["address"]

    def start_worker(self):
        return self.start(f"worker {self.address} {WORKER}")


@pytest.fixture
def dask(tmp_path):
    dask = Dask(tmp_path)
    try:
        dask.start_scheduler()
        yield dask
    finally:
        for process in dask.processes:
            process.kill()
            process.wait()


def counts(result):
    return replace(result, ns_per_use=0)


@pytest.mark.slow
def test_counts_are_the_same_on_a_cluster_even_when_a_worker_is_killed(dask):
    victim, survivor = dask.start_worker(), dask.start_worker()
    options = {"epsilon": 0.1, "trials": 6000, "seed": 3}
    expected = counts(simulate(BSC, 40, jobs=1, **options))
    assert expected.errors > 100
    assert counts(simulate(BSC, 40, jobs=2, **options)) == expected

    killed_at = []

    def kill_midway(done):
        if done > 0 and not killed_at:
            victim.kill()
            killed_at.append(done)

    with open_workers(None, dask.address) as workers:
        eventually(lambda: workers.count() == 2, "both workers")
        assert counts(simulate(BSC, 40, scheduler=dask.address, **options)) == expected
        early = counts(simulate(BSC, 40, max_errors=60, rare=True, **options))
        assert (
            counts(simulate(BSC, 40, max_errors=60, rare=True, scheduler=dask.address, **options))
            == early
            != expected
        )
        (result,) = sweep([Experiment(BSC, 40, epsilon=0.1, seed=3)], 6000, workers, kill_midway)
    assert counts(result) == expected
    assert killed_at[0] < 0.7 and victim.wait() < 0 and survivor.poll() is None


GOLDEN = '''
import numpy as np


def rule(state):
    """The midpoint rule of docs/own-scheme.md, with golden-ratio shifts in place of random ones."""
    s = state.posterior
    shift = state.uses * (5**0.5 - 1) / 2
    edges = np.cumsum(state.channel.input_pmf)[:-1]
    return np.searchsorted(edges, (np.cumsum(s) - s / 2 + shift) % 1, side="right")
'''


@pytest.mark.slow
def test_rules_reach_workers_that_have_none_of_the_files(dask, tmp_path_factory, monkeypatch):
    dask.start_worker(), dask.start_worker()
    folder = tmp_path_factory.mktemp("client")
    monkeypatch.chdir(folder)
    monkeypatch.syspath_prepend(folder)
    (folder / "golden.py").write_text(GOLDEN)
    (folder / "broken.py").write_text("def rule(state):\n    return 1 / 0\n")

    def run(*arguments):
        options = "--channel bsc:0.1 --block-bits 6 --epsilon 0.05 --trials 400 --seed 1 --json"
        return CliRunner().invoke(command, [*options.split(), *arguments], catch_exceptions=False)

    local, remote = (
        [
            json.loads(line) | {"ns_per_use": 0}
            for line in run("--scheme", "golden.py", "--scheme", "whole-message", *where).stdout.splitlines()
        ]
        for where in (["--jobs", "1"], ["--scheduler", dask.address])
    )
    assert local == remote and [record["scheme"] for record in remote] == ["golden", "whole-message"]
    assert 0 < remote[0]["errors"] < 30 and remote[0]["mean_uses"] < 20

    failed = run("--scheme", "broken.py", "--scheduler", dask.address)
    assert failed.exit_code == 1 and "(broken.py, line 2) raised ZeroDivisionError" in failed.stderr

    module = importlib.import_module("golden")
    for rule in (module.rule, lambda state: module.rule(state)):
        result = simulate(BSC, 6, epsilon=0.05, trials=400, seed=1, scheme=rule, scheduler=dask.address)
        assert (result.errors, result.mean_doubt) == (local[0]["errors"], local[0]["mean_doubt"])

    lock = threading.Lock()
    with pytest.raises(CodingError, match="cannot be pickled"):
        simulate(BSC, 6, scheme=lambda state: lock and module.rule(state), scheduler=dask.address)


@pytest.mark.slow
def test_a_scheduler_with_no_workers_and_then_none_at_all(dask, rig, monkeypatch):
    process = rig.run("simulate", "--channel", "bsc:0.1", "--scheduler", dask.address)
    monkeypatch.setattr(_cluster, "IDLE_SECONDS", 2)
    with pytest.raises(ConnectionError, match="no worker"):
        simulate(BSC, 8, scheduler=dask.address)

    process.says(f"dask worker {dask.address}")
    dask.scheduler.kill()
    assert process.wait() == 1
    assert f"lost the scheduler at {dask.address}" in process.stderr


@pytest.mark.parametrize("listening", [False, True], ids=["refused", "silent"])
@pytest.mark.slow
def test_an_unreachable_scheduler(monkeypatch, listening):
    monkeypatch.setattr(_cluster, "CONNECT_SECONDS", 0.5)
    with socket.socket() as port:
        port.bind(("127.0.0.1", 0))
        if listening:
            port.listen()
        address = f"tcp://127.0.0.1:{port.getsockname()[1]}"
        result = CliRunner().invoke(command, ["--channel", "bsc:0.1", "--scheduler", address])
    assert result.exit_code == 1
    assert f"no Dask scheduler answers at {address}" in result.stderr


@pytest.mark.parametrize("address", ["127.0.0.1", "127.0.0.1:port", "gopher://127.0.0.1:1"])
def test_a_malformed_address(address):
    result = CliRunner().invoke(command, ["--channel", "bsc:0.1", "--scheduler", address])
    assert result.exit_code == 2
    assert "such as tcp://127.0.0.1:8786" in result.stderr
