"""The two ends of examples/serial_line.py, as processes on a pair of ptys."""

import os
import random
import subprocess
import sys

import pytest

from tests.through.lines import EXAMPLES, Wire, ports

DATA = random.Random(1).randbytes(5_000)


@pytest.fixture
def file(tmp_path):
    (tmp_path / "file").write_bytes(DATA)
    return tmp_path / "file"


def start(*arguments, timeout=60):
    return subprocess.Popen(
        [sys.executable, EXAMPLES / "serial_line.py", *map(str, arguments)],
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        env=os.environ | {"SERIAL_TIMEOUT": str(timeout), "SERIAL_BAUD": "921600"},
    )


def cross(file, copy, out, back, timeout=60):
    """Return the sender's and the receiver's exit statuses, and then what each said."""
    with ports(out, back) as (near, far):
        ends = [
            start("send", near, file, timeout=timeout),
            start("receive", far, len(DATA), copy, timeout=timeout),
        ]
        said = [end.communicate()[0] for end in ends]
    assert "Traceback" not in "".join(said)
    return [end.returncode for end in ends], *said


def test_a_file_crosses_a_line_that_drops_bytes_both_ways(file, tmp_path):
    out, back = Wire(flip=0.02, drop=0.002), Wire(flip=0.00002, drop=0.0003)
    statuses, sender, _ = cross(file, tmp_path / "copy", out, back)
    assert statuses == [0, 0]
    assert "5,000 bytes were stored" in sender
    assert (tmp_path / "copy").read_bytes() == DATA
    assert out.dropped
    assert back.dropped


def test_a_whole_chunk_and_the_last_answer_may_be_lost(file, tmp_path):
    def losing_once(sign):
        def wire(data):
            if sign in data and sign not in lost:
                lost.append(sign)
                return b""
            return data

        return wire

    lost = []
    statuses, *_ = cross(file, tmp_path / "copy", losing_once(b"\xf0" * 8), losing_once(b'"stored"'))
    assert (statuses, len(lost)) == ([0, 0], 2)
    assert (tmp_path / "copy").read_bytes() == DATA


@pytest.mark.parametrize("cut", ["out", "back"])
def test_both_ends_fail_when_the_line_is_cut(file, tmp_path, cut):
    wires = {"out": Wire(), "back": Wire()} | {cut: Wire(lasts=3_000)}
    statuses, *said = cross(file, tmp_path / "copy", **wires, timeout=2)
    assert statuses == [1, 1]
    assert all("for 2 s: the line is cut" in words for words in said)
    assert not (tmp_path / "copy").exists()


def test_the_sender_fails_if_the_file_is_not_stored(file, tmp_path):
    statuses, *said = cross(file, tmp_path / "missing" / "copy", Wire(), Wire())
    assert statuses == [1, 1]
    assert all("No such file or directory" in words for words in said)


def test_both_ends_run_over_a_made_up_cable(file, tmp_path):
    both = start(file, tmp_path / "copy")
    assert "of capacity" in both.communicate()[0]
    assert (both.returncode, (tmp_path / "copy").read_bytes()) == (0, DATA)
