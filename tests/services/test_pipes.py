"""`send -` and `receive --out -`."""

import json
import os
import signal
import subprocess

import pytest
from click.testing import CliRunner

from shiftmatch.cli import main
from tests.rig import FREEZE_TIMEOUT


@pytest.fixture
def piped(rig):
    """Starts a receiver that writes to standard output."""
    return lambda *more, **options: rig.receive(
        "--out", "-", *more, env={"TMPDIR": str(rig.folder)}, **options
    )


def test_tar_carries_a_folder(rig, piped):
    for folder in ("docs/deep", "copy"):
        (rig.folder / folder).mkdir(parents=True)
    path, emulator = rig.file(2**21, "docs/deep/file"), rig.emulator()
    with (
        subprocess.Popen(["tar", "cf", "-", "docs"], cwd=rig.folder, stdout=subprocess.PIPE) as packer,
        subprocess.Popen(["tar", "xf", "-"], cwd=rig.folder / "copy", stdin=subprocess.PIPE) as unpacker,
    ):
        receiver = piped(stdout=unpacker.stdin)
        assert rig.send("-", "--name", "docs.tar", "--sparse", stdin=packer.stdout).wait() == 0
        assert receiver.wait() == 0
    assert unpacker.returncode == 0
    assert (rig.folder / "copy/docs/deep/file").read_bytes() == path.read_bytes()
    assert (
        json.loads(receiver.stderr.splitlines()[-1])["name"]
        == emulator.until("finished")["name"]
        == "docs.tar"
    )


@pytest.mark.slow
def test_nothing_of_a_damaged_file_is_written_and_empty_input_is_a_file(rig, piped):
    rig.emulator()
    receiver = piped()
    assert rig.send(rig.file(100), "--block-length", 20, "--rate", "1.5C").wait() == receiver.wait() == 1
    assert receiver.output == b""
    rig.receive()
    assert rig.send("-", "--sparse").wait() == 0
    assert (rig.inbox / "stdin").read_bytes() == b""


@pytest.mark.slow
@pytest.mark.parametrize("reader", ["is slow", "leaves", "never reads"])
def test_a_reader_that_does_not_keep_up(rig, piped, reader):
    path, emulator = rig.file(200_000), rig.emulator()
    receiver = piped("--timeout", FREEZE_TIMEOUT, stdout=subprocess.PIPE)
    transmitter = rig.send(path, "--sparse")
    transmitter.says("waiting for the receiver's standard output to be read")
    with receiver.popen.stdout as pipe:
        if reader == "is slow":
            assert pipe.read() == path.read_bytes()
        elif reader == "never reads":
            receiver.signal(signal.SIGTERM)
            receiver.wait()
    statuses = {"is slow": (0, 0), "leaves": (1, 1), "never reads": (1, 130)}
    assert (transmitter.wait(), receiver.wait()) == statuses[reader]
    if reader == "leaves":
        for said in (transmitter.stderr, receiver.stderr, emulator.until("failed")["reason"]):
            assert "cannot write to standard output: its reader has gone" in said


@pytest.mark.slow
def test_a_closed_stream_is_named_before_anything_is_dialled(rig):
    sender = rig.run("send", "-", preexec_fn=lambda: os.close(0))
    receiver = rig.run("receive", "--out", "-", preexec_fn=lambda: os.close(1))
    assert (sender.wait(), receiver.wait()) == (2, 1)
    assert sender.stderr == "Error: cannot read standard input: it is closed\n"
    assert receiver.stderr == "Error: cannot write to standard output: it is closed\n"


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("send - -", "only once"),
        ("send file --name other", "--name gives standard input a name"),
        ("send .", "tar c . | shiftmatch send -"),
        ("receive --out - --keep-damaged", "only a verified file"),
    ],
)
def test_bad_usage(arguments, cause):
    result = CliRunner().invoke(main, arguments.split())
    assert result.exit_code == 2
    assert cause in result.stderr
