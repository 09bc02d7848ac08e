"""Running out of memory, or of threads, ends one transfer with that cause."""

import asyncio
import re
import resource
import sys
import threading
from pathlib import Path

import pytest

from common.link.frames import Ping
from common.link.host import Worker
from common.link.peer import Peer
from common.shell.loop import LoopHost
from common.shell.threads import Pool
from tests.link.world import Recorded, World
from tests.services.ports import free_address

QUICK = ("--block-bits", 256)
HUNGRY = ("--block-bits", 1024, "--lanes", 1000)  # about 100 MiB of trees


def starve(*_):
    raise MemoryError


class Starving(Peer):
    role, handle = "receiver", starve

    def __init__(self):
        super().__init__(LoopHost(), Recorded(), 60, "the emulator")
        self.reason = asyncio.Future()

    def arriving(self, count):
        pass

    def closed(self, why):
        self.reason.set_result(why.reason)


@pytest.mark.parametrize(
    "strike",
    [
        lambda peer: peer.received(Ping().encode()),
        lambda peer: peer.host.later(0, starve),
        lambda peer: peer.host.later(0.0004, starve),
        lambda peer: peer.host.offload(int, starve, None),
        lambda peer: Worker(LoopHost(), peer.out_of_memory).submit(starve, None),
        lambda peer: Worker(LoopHost(), peer.out_of_memory).submit(int, starve),
    ],
)
async def test_wherever_memory_runs_out_the_other_side_is_told_so(strike):
    peer = Starving()
    strike(peer)
    assert await peer.reason == "the receiver ran out of memory"
    assert b"the receiver ran out of memory" in peer._wire.data


async def test_a_job_that_gets_no_thread_fails_and_is_never_done(monkeypatch):
    def refuse(_):
        raise RuntimeError("can't start new thread")

    asyncio.get_running_loop().set_default_executor(Pool())
    peer, done = Starving(), []
    with monkeypatch.context() as patch:
        patch.setattr(threading.Thread, "start", refuse)
        peer.host.offload(lambda: done.append("first"), None, peer.out_of_memory)
    assert await peer.reason == "the receiver ran out of memory (no thread could start)"
    await asyncio.to_thread(done.append, "second")
    assert done == ["second"]


def confine(process, more):
    """As `ulimit -v` would, to what the process has now and `more` bytes."""
    status = Path(f"/proc/{process.popen.pid}/status").read_text()
    limit = 1024 * int(re.search(r"VmSize:\s*(\d+)", status)[1]) + more
    resource.prlimit(process.popen.pid, resource.RLIMIT_AS, (limit, resource.RLIM_INFINITY))


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
@pytest.mark.parametrize(("victim", "mebibytes"), [("emulator", 4), ("emulator", 40), ("receiver", 40)])
def test_a_service_under_ulimit_loses_one_transfer_and_carries_on(rig, victim, mebibytes):
    """4 MiB is too little for a thread, and 40 for the trees."""
    one_heap = {"MALLOC_ARENA_MAX": "1"}  # or each thread has 64 MiB set aside already
    emulator, receiver = rig.emulator(env=one_heap), rig.receive(env=one_heap)
    receiver.says("waiting for a transmitter")
    target = {"emulator": emulator, "receiver": receiver}[victim]
    confine(target, mebibytes * 2**20)
    transmitter = rig.send(rig.file(2**17), *(HUNGRY if mebibytes > 4 else ("--lanes", 1)))
    assert transmitter.wait() == 1
    receiver.says("failed")
    for said in (transmitter.stderr, receiver.stderr, emulator.until("failed")["reason"]):
        assert re.search(f"the {victim} (ran|failed:) out of memory", said)

    confine(target, 20 * 2**20)
    assert rig.send(path := rig.file(100, "next"), *QUICK).wait() == 0
    assert rig.arrived(path)


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_a_watcher_that_can_start_no_thread_keeps_watching(rig):
    (rig.folder / "outbox").mkdir()
    path, rig.address = rig.file(100, "outbox/file"), free_address()
    watcher = rig.send("--watch", path.parent, *QUICK)
    watcher.says("waiting for the emulator")
    confine(watcher, 4 * 2**20)
    rig.emulator("--listen", rig.address)
    rig.receive()
    watcher.says("out of memory (no thread could start)")
    confine(watcher, 200 * 2**20)
    watcher.until()
    assert rig.arrived(path)


@pytest.mark.parametrize("site", ["Transfer.__init__", "Relay._arrive", "Reporter._progress"])
def test_an_emulator_that_runs_out_of_memory_tells_both_ends(tmp_path, monkeypatch, site):
    monkeypatch.setattr(f"channel_emulator.sessions.transfer.{site}", starve)
    world = World(tmp_path, delay=0.01)
    for outcome in world.carry(world.file(300), block_bits=256):
        assert outcome.reason == "the emulator ran out of memory"
    assert not world.overview.running
    world.close()


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_links_that_do_not_fit_together_keep_the_emulator_within_its_limit(rig):
    """Each takes 36 MiB of trees."""

    def peak():
        status = Path(f"/proc/{emulator.popen.pid}/status").read_text()
        return 1024 * int(re.search(r"VmHWM:\s*(\d+)", status)[1])

    emulator, links = rig.emulator("--max-memory", 50 * 2**20, "--delay", 1), "abc"
    idle, paths = peak(), [rig.file(32_000, link) for link in links]
    transmitters = [rig.send(path, "--link", path.name, *QUICK, "--lanes", 1000) for path in paths]
    emulator.until("connected", len(links))
    for link in links:
        rig.receive("--link", link)
    assert [transmitter.wait() for transmitter in transmitters] == [0, 0, 0]
    assert all(map(rig.arrived, paths))
    assert 20 * 2**20 < peak() - idle < 55 * 2**20
