"""Real processes, killed, frozen and stopped in the middle of a transfer."""

import re
import signal
import sys
from pathlib import Path

import pytest

from tests.rig import FREEZE_TIMEOUT, PATIENCE, eventually
from tests.services.ports import free_address

ROLES = ["transmitter", "receiver", "emulator"]
SLOW = ("--lanes", 1, "--block-bits", 256)
QUICK = ("--block-bits", 256)


def visible(folder):
    return [path.name for path in folder.iterdir() if not path.name.startswith(".")]


@pytest.mark.slow
@pytest.mark.parametrize("blow", [signal.SIGKILL, signal.SIGSTOP])
@pytest.mark.parametrize("victim", ROLES)
def test_the_others_stop_with_the_cause_and_the_next_transfer_works(rig, victim, blow):
    """With sparse feedback. The paper's scheme is killed in test_resume.py, and frozen in test_frozen.py."""
    timeout = ("--timeout", FREEZE_TIMEOUT if blow == signal.SIGSTOP else PATIENCE / 2)
    emulator = rig.emulator("--listen", free_address(), "--delay", 20, *timeout)
    receiver = rig.receive(*timeout)
    transmitter = rig.send(rig.file(2**25), "--sparse", *timeout)  # too long to finish before the blow
    emulator.until("started")
    target = {"transmitter": transmitter, "receiver": receiver, "emulator": emulator}[victim]
    target.signal(blow)

    if victim != "transmitter":
        assert transmitter.wait() == 1
        assert re.search(f"failed: .*the {victim}", transmitter.stderr)
    if victim != "receiver":
        eventually(lambda: re.search(f"failed: .*the {victim}", receiver.stderr))
    if victim != "emulator":
        assert f"the {victim}" in emulator.until("failed")["reason"]
    assert visible(rig.inbox) == []

    if blow == signal.SIGSTOP:
        target.signal(signal.SIGCONT)
    elif victim == "emulator":
        target.wait()
        rig.emulator("--listen", rig.address)
    elif victim == "receiver":
        rig.receive()
    path = rig.file(50, "next")
    assert rig.send(path, "--block-bits", 4, "--epsilon", 1e-7).wait() == 0
    assert rig.arrived(path)
    assert visible(rig.inbox) == ["next"]


@pytest.mark.parametrize(
    ("victim", "ending", "status"),
    [
        ("transmitter", signal.SIGINT, 130),
        pytest.param("receiver", signal.SIGTERM, 0, marks=pytest.mark.slow),
        pytest.param("emulator", signal.SIGTERM, 0, marks=pytest.mark.slow),
        pytest.param("emulator", signal.SIGINT, 130, marks=pytest.mark.slow),
    ],
)
def test_a_signal_ends_a_process_cleanly_and_the_others_hear_why(rig, victim, ending, status):
    emulator, receiver, transmitter = rig.emulator(), rig.receive(), rig.send(rig.file(10**6), *SLOW)
    emulator.until("started")
    target = {"transmitter": transmitter, "receiver": receiver, "emulator": emulator}[victim]
    target.signal(ending)
    assert target.wait() == status
    assert emulator.until("failed")["reason"] == f"the {victim} was stopped"
    (receiver if victim == "transmitter" else transmitter).says(f"the {victim} was stopped")
    assert visible(rig.inbox) == []


@pytest.mark.slow
def test_a_real_write_error_fails_that_file_only(rig):
    import resource

    rig.emulator()
    rig.receive(preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (5000, 5000)))
    transmitter = rig.send(rig.file(6000), *QUICK)
    assert transmitter.wait() == 1
    assert "the receiver cannot write the file: File too large" in transmitter.stderr
    assert rig.send(rig.file(100), *QUICK).wait() == 0


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_two_hundred_transfers_leave_no_open_file_behind(rig):
    """benchmarks/soak.py follows their memory."""
    emulator, receiver = rig.emulator("--channel", "qsc:16:0.01"), rig.receive()
    paths = [rig.file(20, f"file-{n}") for n in range(40)]

    def held():
        eventually(lambda: len(emulator.records("left")) == len(emulator.records("connected")) - 1)
        return [len(list(Path(f"/proc/{p.popen.pid}/fd").iterdir())) for p in (emulator, receiver)]

    assert rig.send(*paths, "--block-bits", 32).wait() == 0
    before = held()
    assert rig.send(*paths, "--block-length", 8, "--rate", "1.5C").wait() == 1
    assert rig.send(*paths * 3, "--block-bits", 32).wait() == 0
    assert (len(emulator.records("finished")), len(emulator.records("failed"))) == (160, 40)
    eventually(lambda: all(now <= then for now, then in zip(held(), before, strict=True)))
