"""``send --message`` and ``receive``, as real processes on loopback."""

import os
import random
import signal
import string

import pytest
from click.testing import CliRunner

from tests.rig import eventually
from tests.services.ports import free_address
from transmitter.command import send

KEYS = {
    *("decoded", "decoded_hex", "probability", "correct", "bits", "channel_uses"),
    *("rate", "capacity", "scheme", "seed", "state_digest"),
}
HOSTILE = os.fsdecode(b"a\x1b[2J\n\xff")


def test_a_message_crosses_and_both_ends_print_it_safely(rig):
    emulator = rig.emulator("--channel", "bsc:0.11")
    receiver = rig.run("receive", "--emulator", rig.address, "--out", rig.inbox, "--once")
    transmitter = rig.send("--message", HOSTILE, "--rate", 0.25, env={"SHIFTMATCH_SPARSE": "1"})
    assert transmitter.wait() == receiver.wait() == 0

    [sent] = transmitter.records()
    assert sent.keys() >= KEYS
    assert (sent["bits"], sent["channel_uses"], sent["rate"], sent["correct"]) == (56, 224, 0.25, True)
    assert (sent["decoded"], sent["decoded_hex"]) == ("a\x1b[2J\n\\xff", os.fsencode(HOSTILE).hex())
    assert emulator.until("finished")["state_digest"] == sent["state_digest"]
    assert r'decoded "a\x1b[2J\n\xff" with probability' in receiver.stdout
    assert "nothing checks it" in receiver.stdout
    assert all("\x1b" not in each.stdout + each.stderr for each in rig.processes)
    assert not list(rig.inbox.iterdir())


@pytest.mark.slow
def test_a_wrong_decoding_is_shown_beside_the_message_with_status_1(rig):
    rig.emulator()
    receiver = rig.receive("--once")
    transmitter = rig.run("send", "--emulator", rig.address, "--message", "Hello", "--block-length", 10)
    assert (transmitter.wait(), receiver.wait()) == (1, 0)
    first, second, _ = transmitter.stdout.splitlines()
    assert first.split() == ["sent:", '"Hello"'] and second.startswith("decoded wrongly: ")
    assert receiver.records()[0].keys() >= KEYS and receiver.records()[0]["correct"] is None


@pytest.mark.slow
def test_a_receiver_that_writes_to_a_pipe_writes_no_message_there(rig):
    rig.emulator()
    receiver = rig.receive("--out", "-", env={"TMPDIR": str(rig.folder)})
    assert (rig.send("--message", "Hello").wait(), receiver.wait()) == (0, 1)
    assert not receiver.output
    assert '"decoded": "Hello"' in receiver.stderr and "only a verified file" in receiver.stderr


@pytest.mark.slow
def test_the_papers_largest_experiment_and_other_extremes_cross(rig):
    emulator, receiver = rig.emulator("--channel", "bsc:0.1"), rig.receive()
    largest = "".join(random.Random(1).choices(string.ascii_letters, k=6504))
    cases = [(largest, "--block-length", 100_000), ("a",), ("z" * 8192,), ("مرحبا بالعالم",), ("👩‍👩‍👧 🎉",)]
    for count, (text, *length) in enumerate(cases, 1):
        transmitter = rig.send("--message", text, *length)
        assert transmitter.popen.wait(1000) == 0
        records = transmitter.until(), receiver.until(count=count), emulator.until("finished", count)
        assert {record["decoded_hex"] for record in records} == {text.encode().hex()}
        assert len({(record["state_digest"], record["channel_uses"]) for record in records}) == 1
        assert records[0]["decoded"] == text
    assert receiver.records()[0]["channel_uses"] == 100_000


@pytest.mark.slow
@pytest.mark.parametrize("victim", ["transmitter", "receiver", "emulator"])
def test_a_kill_in_mid_message_is_explained_and_the_next_transfers_cross(rig, victim):
    listen = ("--listen", free_address(), "--delay", 1, "--trace")
    emulator, receiver = rig.emulator(*listen), rig.receive()
    transmitter = rig.send("--message", "Hello", "--block-length", 10**7)
    emulator.until("use")
    processes = {"transmitter": transmitter, "receiver": receiver, "emulator": emulator}
    processes[victim].signal(signal.SIGKILL)

    def blames_the_victim(text):
        return f"the {victim} closed the connection" in text or f"lost the {victim}" in text

    if victim != "transmitter":
        assert transmitter.wait() == 1 and blames_the_victim(transmitter.stderr)
    if victim == "receiver":
        rig.receive()
    else:
        eventually(lambda: blames_the_victim(receiver.stderr))
    if victim == "emulator":
        rig.emulator(*listen)
    else:
        assert blames_the_victim(emulator.until("failed")["reason"])
    assert rig.send("--message", "Again").wait() == 0
    assert rig.send(path := rig.file(50)).wait() == 0 and rig.arrived(path)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--message", ""], "is empty"),
        (["--message", "é" * 4097], "too long, at 8,194 bytes"),
        (["--message", "Hello", "world"], "in quotes"),
        (["--message", "a", "-"], "takes the place of a file"),
        (["--message", "a", "--watch", "."], "--watch"),
        (["--message", "a", "--name", "n"], "--name"),
        (["--message", "a", "--sparse"], "--sparse is for files"),
        (["--message", "a", "--lanes", "1"], "--lanes is for files"),
        (["--message", "a", "--block-bits", "8"], "--block-bits is for files"),
        (["--message", "a", "--block-length", "9", "--rate", "0.5"], "--block-length and --rate"),
        (["--message", "a", "--block-length", "9", "--epsilon", "0.1"], "--block-length and --epsilon"),
        (["--message", "a", "--rate", "0.5", "--epsilon", "0.1"], "--rate and --epsilon"),
        (["--message", "a", "--rate", "0"], "too low"),
        (["--message", "a", "--scheme", "mine.py"], "max-gain"),
        (["-", "--scheme", "max-gain"], "give it with --message"),
    ],
)
def test_a_mistake_gets_its_cause_and_status_2(arguments, cause):
    result = CliRunner().invoke(send, [*arguments, "--emulator", free_address(), "--timeout", "0.1"])
    assert result.exit_code == 2
    assert cause in result.stderr
