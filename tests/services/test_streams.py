"""Standard output and standard error that are full, closed, absent or unread."""

import contextlib
import json
import os
import re
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from common.shell.outlet import BACKLOG
from tests.rig import eventually
from tests.services.ports import free_address

QUICK = ("--block-bits", 256)
PROGRESS = re.compile(r"(analyzing|simulating): \d+%")  # which a busy machine may add
CAUSES = {"full": "No space left on device", "gone": "its reader has gone", "absent": "it is closed"}


@pytest.fixture
def broken():
    """Makes the options of a process whose streams, given by number, are broken in one way."""
    with contextlib.ExitStack() as stack:

        def options(how, *descriptors):
            if how == "absent":
                return {"preexec_fn": lambda: [os.close(descriptor) for descriptor in descriptors]}
            if how == "full":
                if not Path("/dev/full").exists():
                    pytest.skip("no /dev/full here")
                writing = os.open("/dev/full", os.O_WRONLY)
            else:
                reading, writing = os.pipe()
                os.set_blocking(writing, False)
                os.write(writing, bytes(2**20))  # fills the pipe
                os.set_blocking(writing, True)
                if how == "gone":
                    os.close(reading)
                else:
                    stack.callback(os.close, reading)
            stack.callback(os.close, writing)
            return {("stdin", "stdout", "stderr")[descriptor]: writing for descriptor in descriptors}

        yield options


def start_emulator(rig, **options):
    rig.address = free_address()
    return rig.run("emulator", "--listen", rig.address, "--http", "off", **options)


@pytest.mark.slow
@pytest.mark.parametrize("how", CAUSES)
def test_without_standard_output_files_still_cross_and_each_process_says_so_once(rig, broken, how):
    services = start_emulator(rig, **broken(how, 1)), rig.receive(**broken(how, 1))
    paths = [rig.file(50, name) for name in "abc"]
    transmitter = rig.send(*paths, *QUICK, **broken(how, 1))
    assert transmitter.wait() == (0 if how == "absent" else 1)
    assert all(map(rig.arrived, paths))
    for service in services:
        service.signal(signal.SIGTERM)
        assert service.wait() == 0
    for process in (*services, transmitter):
        assert process.stderr.count(f"cannot write to standard output: {CAUSES[how]}") == 1


@pytest.mark.slow
@pytest.mark.parametrize("how", ["absent", "unread"])
def test_with_neither_stream_the_services_carry_on_and_obey_sigterm(rig, broken, how):
    (rig.folder / "outbox").mkdir()
    paths = [rig.file(50, f"outbox/{name}") for name in "abc"]
    descriptors = (0, 1, 2) if how == "absent" else (1, 2)
    services = (
        start_emulator(rig, **broken(how, *descriptors)),
        rig.receive(**broken(how, *descriptors)),
        rig.send("--watch", paths[0].parent, *QUICK, **broken(how, *descriptors)),
    )
    eventually(lambda: all(map(rig.arrived, paths)))
    for service in services:
        service.signal(signal.SIGTERM)
    assert [service.wait() for service in services] == [0, 0, 0]


@pytest.mark.slow
def test_a_slow_reader_holds_up_no_file_and_misses_no_result(rig):
    reading, writing = os.pipe()
    os.set_blocking(writing, False)
    filler = os.write(writing, bytes(2**20))
    rig.emulator()
    rig.receive()
    paths = [rig.file(50, name) for name in "abc"]
    transmitter = rig.send(*paths, *QUICK, stdout=writing)
    os.close(writing)
    eventually(lambda: all(map(rig.arrived, paths)))
    with pytest.raises(subprocess.TimeoutExpired):
        transmitter.popen.wait(1.2)
    with os.fdopen(reading, "rb") as reader:
        assert [json.loads(line)["name"] for line in reader.read()[filler:].splitlines()] == list("abc")
    assert transmitter.wait() == 0


@pytest.mark.slow
def test_a_service_keeps_only_so_much_for_a_reader_that_has_stopped(broken):
    program = f"""
from common.shell import streams
streams.take_over()
with streams.in_the_background(service=True):
    for _ in range({2 * BACKLOG // 1000}):
        print("x" * 1000)
"""
    run = subprocess.run(
        [sys.executable, "-c", program], stderr=subprocess.PIPE, text=True, check=True, **broken("unread", 1)
    )
    assert run.stderr == "standard output is not being read: results are dropped until it is\n"


@pytest.mark.parametrize(
    ("how", "arguments"),
    [
        ("full", "--version"),
        ("gone", "send --help"),
        pytest.param("absent", "analyze --channel bsc:0.1", marks=pytest.mark.slow),
        pytest.param(
            "gone", "simulate --channel bsc:0.1 --block-bits 8 --trials 2 --json", marks=pytest.mark.slow
        ),
        pytest.param("full", "demo --channel bsc:0 --block-bits 64", marks=pytest.mark.slow),
    ],
)
def test_a_command_whose_results_cannot_be_printed_says_so_in_one_line(rig, broken, how, arguments):
    command = rig.run(*arguments.split(), **broken(how, 1))
    assert command.wait() == 1
    *before, last = (line for line in command.stderr.splitlines() if not PROGRESS.fullmatch(line))
    assert last == f"Error: cannot write to standard output: {CAUSES[how]}"
    assert not before or arguments.startswith("demo")  # its log


@pytest.mark.slow
@pytest.mark.parametrize("how", ["full", "absent"])
def test_without_standard_error_the_results_and_the_status_are_the_same(rig, broken, how):
    study = rig.run("simulate", "--channel", "bsc:0.1", "--block-bits", 8, "--trials", 2, **broken(how, 2))
    mistake = rig.run("send", "missing", **broken(how, 2))
    assert (study.wait(), mistake.wait()) == (0, 2)
    assert "max-gain" in study.stdout
    assert not mistake.stdout
