"""The documented behaviour of macOS, injected on whatever system runs the tests."""

import errno
import fcntl
import hashlib
import os
import socket
import stat
import struct
import subprocess
import sys

import pytest

from common.coding.payload import trailer
from receiver.inbox import Inbox
from tests.rig import eventually
from tests.services.ports import free_address

# Each process has the fault on its first connection only, so that a later one shows that it carried on.
FAULTS = {
    "TCP_NODELAY fails": """
import errno, socket
from common.shell.connection import Connection

class Reset:
    def __init__(self, transport):
        self.transport = transport

    def __getattr__(self, name):
        return getattr(self.transport, name)

    def get_extra_info(self, name):
        return self

    def setsockopt(self, *_):
        self.transport.abort()
        print("injected", file=sys.stderr)
        raise OSError(errno.EINVAL, "Invalid argument")

def once(self, transport, real=Connection.connection_made):
    Connection.connection_made = real
    real(self, Reset(transport))

Connection.connection_made = once
""",
    "accept gives no address": """
import socket

def once(self, real=socket.socket.accept):
    client, _ = real(self)
    socket.socket.accept = real
    print("injected", file=sys.stderr)
    return client, None

socket.socket.accept = once
""",
}


def injecting(fault, folder):
    (folder / "sitecustomize.py").write_text("import sys\n" + fault)
    return {"env": {"PYTHONPATH": os.pathsep.join(filter(None, [str(folder), os.getenv("PYTHONPATH")]))}}


def test_both_services_outlive_a_socket_that_refuses_tcp_nodelay(rig):
    faulty = injecting(FAULTS["TCP_NODELAY fails"], rig.folder)
    emulator, receiver = rig.emulator(**faulty), rig.receive(**faulty)
    for service in (emulator, receiver):
        service.says("injected")
    assert rig.send(path := rig.file(10)).wait() == 0
    assert rig.arrived(path)
    assert "out of memory" not in receiver.stderr + emulator.stdout


@pytest.mark.slow
def test_the_emulator_outlives_a_client_that_has_reset_and_has_no_address(rig):
    emulator = rig.emulator(**injecting(FAULTS["accept gives no address"], rig.folder))
    host, port = rig.address.split(":")
    for count in (1, 2):
        with socket.create_connection((host, int(port))) as client:
            client.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
        assert "TLS" not in emulator.until("refused", count)["reason"]
    assert "injected" in emulator.stderr


@pytest.mark.slow
def test_an_end_that_really_has_no_memory_for_its_peer_says_so(rig):
    starving = "from common.link.end import End\ndef fail(*_): raise MemoryError\nEnd.__init__ = fail"
    rig.emulator()
    receiver = rig.receive(**injecting(starving, rig.folder))
    assert receiver.wait() == 1
    assert "this process ran out of memory" in receiver.stderr


@pytest.mark.parametrize("code", [None, errno.ENOTSUP, errno.EINVAL, errno.ENOTTY, errno.EIO])
def test_a_file_is_fully_synced_before_it_is_named_and_its_folder_after(tmp_path, monkeypatch, code):
    synced, target = [], tmp_path / "name"

    def control(descriptor, command):
        assert command == fcntl.F_FULLFSYNC
        synced.append(("folder" if stat.S_ISDIR(os.fstat(descriptor).st_mode) else "file", target.exists()))
        if code:
            raise OSError(code, os.strerror(code))

    monkeypatch.setattr(fcntl, "F_FULLFSYNC", 51, raising=False)
    monkeypatch.setattr(fcntl, "fcntl", control)
    inbox, payload = Inbox(tmp_path), b"content" + trailer(b"name", hashlib.sha256(b"content"))
    draft = inbox.expect(len(payload))
    draft.write(0, payload)
    if code == errno.EIO:
        with pytest.raises(OSError, match="Input/output error"):
            inbox.finish(draft)
        assert not target.exists()
    else:
        inbox.finish(draft)
        assert synced == [("file", False), ("folder", True)]
        assert target.read_bytes() == b"content"
    draft.close()


PARENT = """
import sys
from shiftmatch.demo.processes import Children

sys.platform = "darwin"
with Children() as children:
    emulator = children.start("channel_emulator", ["--listen", sys.argv[1], "--http", "off"])
    print(emulator.stdout.readline(), end="", flush=True)
    sys.stdin.read()
"""


def test_a_killed_demos_child_ends_without_linuxs_parent_death_signal():
    address = free_address()

    def port_is_free():
        try:
            socket.create_server(("127.0.0.1", int(address.partition(":")[2]))).close()
        except OSError:
            return False
        return True

    command = [sys.executable, "-P", "-c", PARENT, address]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as parent:
        assert address in parent.stdout.readline()
        assert not port_is_free()
        parent.kill()
    eventually(port_is_free, "the emulator to end")
