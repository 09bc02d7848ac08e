"""The emulator's log, and its judgement of the noise."""

import contextlib
import json
import os
import pty
import threading

import numpy as np
import pytest

from channel_emulator.watch.diagnosis import does_not_fit
from channel_emulator.watch.log import BACKLOG, Log
from common.channel import Channel
from common.channel.uncoded import corruptions


def fill(pipe):
    """Write to a pipe until it is full, and return the number of bytes."""
    os.set_blocking(pipe, False)
    filled = 0
    with contextlib.suppress(BlockingIOError):
        while True:
            filled += os.write(pipe, b"." * 512)
    os.set_blocking(pipe, True)
    return filled


def test_an_unread_log_drops_events_and_says_how_many():
    reading, writing = os.pipe()
    filled = fill(writing)  # otherwise a late writer thread could make room, and split the drops in two
    with os.fdopen(writing, "w") as stream, os.fdopen(reading) as reader:
        log, count = Log(stream, as_json=True), 2 * BACKLOG // 1000
        for _ in range(count):
            log.emit("failed", reason="x" * 1000)
        assert log.dropped > count / 3
        reader.read(filled)
        for _ in range(count - log.dropped):
            reader.readline()
        log.emit("failed", reason="the last")
        assert json.loads(reader.readline())["reason"].startswith(f"{log.dropped} events were dropped")
        assert json.loads(reader.readline())["reason"] == "the last"


def test_a_trace_waits_for_its_reader_until_the_transfer_is_given_up():
    reading, writing = os.pipe()
    with os.fdopen(writing, "w") as stream:
        log, give_up = Log(stream, as_json=True), threading.Event()
        log.trace([{"filler": "x" * BACKLOG}], give_up)
        tracer = threading.Thread(target=log.trace, args=[[{}], give_up])
        tracer.start()
        tracer.join(0.3)
        assert tracer.is_alive()
        give_up.set()
        tracer.join()
        os.close(reading)
        log.drain(60)


@pytest.mark.parametrize("terminal", [True, False])
def test_colour_is_for_terminals(monkeypatch, terminal):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.delenv("NO_COLOR", raising=False)
    reading, writing = pty.openpty() if terminal else os.pipe()
    with os.fdopen(writing, "w") as stream:
        Log(stream, as_json=False).emit("failed", reason="why")
        assert (b"\x1b[" in os.read(reading, 1000)) == terminal
    os.close(reading)


@pytest.mark.parametrize(
    ("nominal", "other"),
    [
        ("bsc:0.1", "bsc:0.11"),
        ("qsc:256:0.1", "qsc:256:0.11"),
        ("bsc:0", "bsc:0.001"),
        ("bac:0.1:0.2", "bac:0.2:0.1"),
    ],
)
@pytest.mark.slow
def test_misfit_sees_a_wrong_channel_and_not_the_right_one(nominal, other):
    channel, chance = Channel.parse(nominal), np.random.default_rng(0)
    corrupted = corruptions(channel.matrix, channel.input_pmf)

    def judge(matrix, uses):
        counts = chance.multinomial(chance.multinomial(uses, channel.input_pmf), matrix)
        return does_not_fit(counts, channel.matrix, corrupted)

    assert not any(judge(channel.matrix, 3**power) for power in range(19) for _ in range(2))
    assert judge(Channel.parse(other).matrix, 200_000)


def test_the_rows_of_a_message_do_not_wait_for_a_reader():
    reading, writing = os.pipe()
    with os.fdopen(writing, "w") as stream:
        log = Log(stream, as_json=True)
        log.trace([{"filler": "x" * 2 * BACKLOG}, {}], give_up=None)
        assert log.dropped == 1
        os.close(reading)
        log.drain(60)
