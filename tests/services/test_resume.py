"""Real processes resume a transfer that a kill has broken."""

import re
import signal

import pytest

from tests.rig import eventually
from tests.services.ports import free_address

SLOW = ("--delay", 16, "--channel", "qsc:16:0.01")
CODING = ("--block-bits", 1024)  # one wave of 300 rounds


def wait_for(emulator, share):
    eventually(lambda: any(record["fraction"] >= share for record in emulator.records("progress")))


@pytest.mark.slow
@pytest.mark.parametrize("victim", ["transmitter", "receiver", "emulator"])
def test_the_services_resume_by_themselves(rig, victim):
    (rig.folder / "outbox").mkdir()
    path, emulator = rig.file(5000, "outbox/file"), rig.emulator("--listen", free_address(), *SLOW)
    starts = {
        "emulator": lambda: rig.emulator("--listen", rig.address, *SLOW[2:]),
        "receiver": rig.receive,
        "transmitter": lambda: rig.send("--watch", path.parent, *CODING),
    }
    running = {"emulator": emulator, "receiver": rig.receive(), "transmitter": starts["transmitter"]()}
    wait_for(emulator, 0.4)
    running[victim].signal(signal.SIGKILL)
    running[victim].wait()
    for end in {"transmitter", "receiver"} - {victim}:
        eventually(lambda end=end: re.search(f"failed: .*the {victim}", running[end].stderr))
    running[victim] = starts[victim]()

    records = (
        running["transmitter"].until(),
        running["receiver"].until(),
        running["emulator"].until("finished"),
    )
    assert rig.arrived(path)
    assert list(rig.inbox.iterdir()) == [rig.inbox / "file"]
    assert len({(record["resumed_bytes"], record["rate"]) for record in records}) == 1
    assert records[0]["resumed_bytes"] > 500
    assert "resuming: " in running["transmitter"].stderr


@pytest.mark.slow
def test_a_receiver_that_is_stopped_keeps_what_it_has_even_for_a_pipe(rig):
    path, emulator, private = rig.file(5000), rig.emulator(*SLOW), {"TMPDIR": str(rig.folder)}
    receiver, _ = rig.receive("--out", "-", env=private), rig.send(path, *CODING)
    wait_for(emulator, 0.1)
    receiver.signal(signal.SIGINT)
    assert receiver.wait() == 130
    assert receiver.output == b""
    rig.emulator()
    receiver, transmitter = rig.receive("--out", "-", env=private), rig.send(path, "--sparse")
    assert transmitter.until()["resumed_bytes"] > 0
    assert receiver.wait() == 0
    assert receiver.output == path.read_bytes()
    assert not list(rig.folder.glob("shiftmatch-*/*"))
