"""The options of sparse feedback, learning and drift, with real processes."""

import urllib.request

import pytest
from click.testing import CliRunner

from shiftmatch.cli import main


@pytest.mark.slow
def test_a_file_of_several_segments_crosses_while_the_port_answers(rig):
    emulator, path = rig.emulator("--http", "127.0.0.1:0"), rig.file(8 * 2**20)
    receiver, sender = rig.receive("--once"), rig.send(path, env={"SHIFTMATCH_SPARSE": "1"})
    emulator.until("started")
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    assert opener.open(f"{rig.url}healthz").read() == b"ok\n"
    records = sender.until(), receiver.until(), emulator.until("finished")
    assert rig.arrived(path)
    assert len({(r["state_digest"], r["channel_uses"], r["sparse"], r["blocks"]) for r in records}) == 1
    assert records[0]["blocks"] == 4
    assert records[0]["efficiency"] > 0.9995
    metrics = opener.open(f"{rig.url}metrics").read().decode().splitlines()
    [uses] = [float(line.split()[1]) for line in metrics if line.startswith("shiftmatch_channel_uses_total")]
    assert uses == records[0]["channel_uses"]


@pytest.mark.slow
def test_the_demo_learns_through_outages(rig):
    drift = "--drift-to", "bsc:0.5", "--drift-uses", 50_000, "--drift-shape", "switch"
    demo = rig.run("demo", "--unknown", *drift, "--seed", 1, "--noise-seed", 1, "--json")
    result = demo.until()
    assert demo.wait() == 0
    assert result["sparse"]
    assert result["capacity"] < 0.45
    assert result["assumed_capacity"] is None


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        *((f"{command} --sparse --lanes 2", "--lanes is for") for command in ("demo", "send file")),
        ("send file --sparse --epsilon 1e-3", "--epsilon is for"),
        ("send file --sparse --block-length 9 --rate 0.1", "--block-length is for"),
        ("demo --unknown --block-bits 8", "--block-bits means nothing"),
        ("emulator --unknown --assume bsc:0.2", "one or the other"),
        ("emulator --drift-to bsc:0.2", "needs both"),
        ("demo --drift-uses 5", "needs both"),
        ("demo --drift-shape switch", "needs both"),
        ("emulator --drift-to bec:0.2 --drift-uses 5", "alphabets must match"),
        ("emulator --drift-to bsc:2 --drift-uses 5", "must be a probability"),
        ("emulator --drift-to bsc:0.2 --drift-uses 0", "--drift-uses"),
    ],
)
def test_options_that_do_not_go_together(arguments, cause):
    result = CliRunner().invoke(main, arguments.split())
    assert result.exit_code == 2
    assert cause in result.stderr
