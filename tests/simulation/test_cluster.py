"""A real Dask scheduler and its workers, as separate processes on loopback."""

import json
import os
import socket
import subprocess
import sys
from dataclasses import replace

import pytest
from click.testing import CliRunner

from common.scheme.trials import Experiment
from shiftmatch import Channel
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
