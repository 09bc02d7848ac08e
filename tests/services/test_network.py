"""Names that resolve slowly or to a dead address, and delays below a millisecond."""

import asyncio
import contextlib
import os
import signal
import socket

import pytest

from common.shell.loop import LoopHost, new_event_loop

RESOLVER = """
import socket, sys, time

real = socket.getaddrinfo

def getaddrinfo(host, port, *arguments, **options):
    if host == "slow.test":
        print("looking up", file=sys.stderr, flush=True)
        while True:  # as deaf to exceptions as the system's own
            try:
                time.sleep(1000)
            except KeyboardInterrupt:
                pass
    if host == "two.test":
        return [*real("127.0.0.1", {dead}, **options), *real("127.0.0.1", port, **options)]
    return real(host, port, *arguments, **options)

socket.getaddrinfo = getaddrinfo
"""


@pytest.fixture
def names(tmp_path):
    """Options with which slow.test never resolves, and two.test's first address drops packets."""
    with contextlib.ExitStack() as stack:
        dead = stack.enter_context(socket.create_server(("127.0.0.1", 0), backlog=0))
        for _ in range(4):  # a listener with a full queue ignores further callers
            caller = stack.enter_context(socket.socket())
            caller.setblocking(False)
            caller.connect_ex(dead.getsockname())
        (folder := tmp_path / "resolver").mkdir()
        (folder / "sitecustomize.py").write_text(RESOLVER.format(dead=dead.getsockname()[1]))
        yield {"env": {"PYTHONPATH": os.pathsep.join(filter(None, [str(folder), os.getenv("PYTHONPATH")]))}}


@pytest.mark.slow
def test_a_name_whose_first_address_drops_packets_connects(rig, names):
    rig.emulator()
    rig.address, path = rig.address.replace("127.0.0.1", "two.test"), rig.file(10)
    rig.receive(**names)
    assert rig.send(path, "--timeout", 30, **names).wait() == 0
    assert rig.arrived(path)


@pytest.mark.slow
@pytest.mark.parametrize(("command", "status"), [("receive --once --emulator", 1), ("emulator --listen", 2)])
def test_slow_dns_outlasts_neither_the_timeout_nor_ctrl_c(rig, names, command, status):
    hasty, patient = (
        rig.run(*command.split(), "slow.test:1", "--timeout", seconds, cwd=rig.folder, **names)
        for seconds in (3, 1000)
    )
    patient.says("looking up")
    patient.signal(signal.SIGINT)
    assert (hasty.wait(), patient.wait()) == (status, 130)
    assert "looking up the host's name timed out" in hasty.stderr
    assert hasty.stderr.count("looking up\n") == 1


@pytest.mark.parametrize("seconds", [0.0001, 0.0004, 0.0014, 0.0026])
def test_a_short_timer_is_never_early_and_can_be_cancelled(seconds):
    async def waits():
        host, waited, fired = LoopHost(), [], asyncio.Queue()
        for _ in range(20):
            began = host.now()
            host.later(seconds, lambda: fired.put_nowait(-1)).cancel()
            for _ in range(2):
                host.later(seconds, lambda: fired.put_nowait(host.now()))
            waited += [await fired.get() - began for _ in range(2)]
        return waited

    with asyncio.Runner(loop_factory=new_event_loop) as runner:
        assert min(runner.run(waits())) >= seconds
