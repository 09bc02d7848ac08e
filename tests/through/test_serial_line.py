"""The two ends of examples/serial_line.py, as processes on a pair of ptys."""

import os
import random
import runpy
import subprocess
import sys
import termios

import pytest

from tests.through.lines import EXAMPLES, Timing, Wire, ports

DATA = random.Random(1).randbytes(5_000)
SHORT_WRITES = """import os, runpy, sys
write = os.write
os.write = lambda descriptor, data: write(descriptor, data[:100])
runpy.run_path(sys.argv.pop(1), run_name="__main__")
"""


@pytest.fixture
def file(tmp_path):
    (tmp_path / "file").write_bytes(DATA)
    return tmp_path / "file"


def start(*arguments, timeout=60, baud=115200, python=()):
    return subprocess.Popen(
        [sys.executable, *python, EXAMPLES / "serial_line.py", *map(str, arguments)],
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        env=os.environ | {"SERIAL_TIMEOUT": str(timeout), "SERIAL_BAUD": str(baud)},
    )


def cross(file, copy, out, back, timing=None, **options):
    """Return the sender's and the receiver's exit statuses, and then what each said."""
    with ports(out, back, timing=timing) as (near, far):
        ends = [start("receive", far, len(DATA), copy, **options), start("send", near, file, **options)][::-1]
        said = [end.communicate()[0] for end in ends]
    assert "Traceback" not in "".join(said)
    return [end.returncode for end in ends], *said


@pytest.mark.slow
@pytest.mark.parametrize(
    ("timing", "options"),
    [
        (Timing(key_up=0.7, half_duplex=True), {}),
        (Timing(baud=9600, packet=64, half_duplex=True, echo=True), {"baud": 9600}),
        (Timing(baud=9600, packet=64, half_duplex=True, echo=True), {}),
        (Timing(), {"python": ["-c", SHORT_WRITES]}),
        (Timing(latency=1), {}),
    ],
    ids=["key-up", "two-wire bus", "bus slower than the port", "short writes", "latency"],
)
def test_an_awkward_line_loses_little_of_the_rate(file, tmp_path, timing, options):
    out = Wire(flip=0.005)
    statuses, sender, _ = cross(file, tmp_path / "copy", out, Wire(), timing, **options)
    assert statuses == [0, 0]
    assert (tmp_path / "copy").read_bytes() == DATA
    assert f"at {len(DATA) / out.carried:.3f} bits" in sender
    assert len(DATA) / out.carried >= 0.85


def test_earlier_flow_control_is_turned_off():
    open_port = runpy.run_path(EXAMPLES / "serial_line.py")["open_port"]
    with ports(Wire()) as (name,), open_port(name) as port:
        settings = termios.tcgetattr(port)
        settings[0] |= termios.IXON | termios.IXOFF
        settings[2] |= termios.CRTSCTS
        termios.tcsetattr(port, termios.TCSANOW, settings)
        port.close()
        with open_port(name) as port:
            settings = termios.tcgetattr(port)
    assert not settings[0] & (termios.IXON | termios.IXOFF)
    assert not settings[2] & termios.CRTSCTS


@pytest.mark.slow
def test_a_file_crosses_a_line_that_drops_bytes_both_ways(file, tmp_path):
    out, back = Wire(flip=0.02, drop=0.002), Wire(flip=0.00002, drop=0.0003)
    statuses, sender, _ = cross(file, tmp_path / "copy", out, back)
    assert statuses == [0, 0]
    assert "5,000 bytes were stored" in sender
    assert (tmp_path / "copy").read_bytes() == DATA
    assert out.dropped
    assert back.dropped


@pytest.mark.slow
def test_a_whole_chunk_and_the_last_answer_may_be_lost(file, tmp_path):
    def losing_once(sign):
        def wire(data):
            if sign in data and sign not in lost:
                lost.append(sign)
                return b""
            return data

        return wire

    lost = []
    second = runpy.run_path(EXAMPLES / "serial_line.py")["STARTS"][1]
    statuses, *_ = cross(file, tmp_path / "copy", losing_once(second), losing_once(b'"stored"'))
    assert (statuses, len(lost)) == ([0, 0], 2)
    assert (tmp_path / "copy").read_bytes() == DATA


@pytest.mark.slow
@pytest.mark.parametrize("cut", ["out", "back"])
def test_both_ends_fail_when_the_line_is_cut(file, tmp_path, cut):
    wires = {"out": Wire(), "back": Wire()} | {cut: Wire(lasts=3_000)}
    statuses, *said = cross(file, tmp_path / "copy", **wires, timeout=2)
    assert statuses == [1, 1]
    assert all("for 2 s: the line is cut" in words for words in said)
    assert not (tmp_path / "copy").exists()


@pytest.mark.slow
def test_the_sender_fails_if_the_file_is_not_stored(file, tmp_path):
    statuses, *said = cross(file, tmp_path / "missing" / "copy", Wire(), Wire())
    assert statuses == [1, 1]
    assert all("No such file or directory" in words for words in said)


def test_both_ends_run_over_a_simulated_cable(file, tmp_path):
    both = start(file, tmp_path / "copy")
    assert "of capacity" in both.communicate()[0]
    assert (both.returncode, (tmp_path / "copy").read_bytes()) == (0, DATA)
