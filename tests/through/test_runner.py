"""The child that runs a user's file, whatever that does."""

import asyncio
import contextlib
import io
import os
import signal
import sys
import time
from types import SimpleNamespace

import numpy as np
import pytest

from channel_emulator.channel.through.calls import Calls
from channel_emulator.channel.through.child import BrokenContract, read_contract, read_outputs
from channel_emulator.channel.through.link import OwnLink
from channel_emulator.channel.through.process import Fault
from channel_emulator.channel.through.runner import Runner
from common.coding.interfaces import Alphabets
from common.coding.packing import Packing
from tests.rig import eventually
from tests.through.processes import alive, exists

slow = pytest.mark.slow


@pytest.fixture
def runner(link_file):
    made = []

    def make(code, timeout=60, **options):
        made.append(Runner(link_file(code, **options), timeout))
        return made[-1]

    yield make
    for each in made:
        each.close()


@pytest.mark.parametrize(
    ("result", "outputs"),
    [
        ([1, 2, 3], [1, 2, 3]),
        ((1, 2, 3, 0, 1), [1, 2, 3]),
        (b"\3", [3, 0, 0]),
        (bytearray([3, 2]), [3, 2, 0]),
        ([], [0, 0, 0]),
        (b"", [0, 0, 0]),
        (np.array([True, False, True]), [1, 0, 1]),
        (np.array([3.0, 0.0, 2.0]), [3, 0, 2]),
        (np.arange(4, dtype=">i8")[::-1], [3, 2, 1]),
    ],
)
def test_a_result_is_evened_out(result, outputs):
    calls = Calls(Alphabets(2, 4), longest=3, guard=0)
    assert list(calls.finish(bytes(3), read_outputs(result, alphabet=4))) == outputs


@pytest.mark.parametrize(
    ("result", "words"),
    [
        (None, "returned None, not an array"),
        (1, "returned 1, not an array"),
        ("101", "returned '101', not an array"),
        (["1", "0"], "not an array"),
        ([1, [0]], "not an array"),
        ([1, None], "not an array"),
        ([1j], "not an array"),
        ((bit for bit in (0, 1)), "returned <generator"),
        (np.zeros((3, 1)), r"shape \(3, 1\)"),
        ([0, 4], "the symbol 4, but .* from 0 to 3"),
        ([0, 0, 0, 256], "the symbol 256"),
        ([-1], "the symbol -1"),
        ([0.5], "the symbol 0.5"),
        ([np.nan], "the symbol nan"),
        ([np.inf], "the symbol inf"),
    ],
)
def test_a_result_that_is_no_symbols_is_named(result, words):
    with pytest.raises(BrokenContract, match=words):
        read_outputs(result, alphabet=4)


@pytest.mark.parametrize(
    ("names", "words"),
    [
        ({"ALPHABETS": None}, r"must set ALPHABETS .* such as \(2, 8\)"),
        *(({"ALPHABETS": bad}, "from 2 to 256") for bad in (2, "28", (1, 2), (2, 257), (2, 2.5), (2, 2, 2))),
        *(({"LONGEST": bad}, "must set LONGEST") for bad in (0, 1.5, "9", np.inf)),
        *(
            ({"GUARD": bad}, "must set GUARD to a whole number from 0 to 1,000,000, not")
            for bad in (-1, 0.5, "9", None, True, (9, 9), np.zeros(9), np.nan, np.inf, 10**400)
        ),
        ({"GUARD": 50, "LONGEST": 100}, "LONGEST to more than twice its GUARD of 50, .* It is 100,"),
        ({"GUARD": 40_000}, "It is 65,536 by default"),
        ({"transmit": 3}, r"must define transmit\(x\)"),
    ],
)
def test_a_broken_contract_is_named(names, words):
    with pytest.raises(BrokenContract, match=words):
        read_contract({"ALPHABETS": (2, 2), "transmit": list} | names)


def test_a_guard_may_be_any_kind_of_whole_number():
    for guard in (50, 50.0, np.uint8(50), np.uint8(200)):
        names = {"ALPHABETS": (2, 2), "transmit": list, "GUARD": guard, "LONGEST": 401}
        assert read_contract(names)[1:] == (2, 2, 401, guard)
    with pytest.raises(BrokenContract, match="no room"):
        read_contract(names | {"LONGEST": 400})


def test_calls_are_in_order_and_each_is_evened_out(link_file):
    code = "LONGEST = 4\ndef transmit(x):\n    x += 1\n    return x[1:]"
    link = OwnLink(link_file(code, alphabets=(9, 10)), timeout=60)
    assert link.sizes == (9, 10, 4, 0)

    async def transmit(inputs):
        outputs = asyncio.get_running_loop().create_future()
        listener = SimpleNamespace(passed=outputs.set_result, broke=outputs.set_exception)
        link.open(None, SimpleNamespace(packing=Packing.single(9, 10)), 0, 1, listener).transmit(inputs)
        return list(await outputs)

    assert asyncio.run(transmit(bytes([0, 1, 2, 3, 4, 5, 6, 7, 8, 0]))) == [2, 3, 4, 0, 6, 7, 8, 0, 1, 0]
    link.runner.close()


@slow
async def test_the_file_may_print_and_import_its_neighbours(runner, tmp_path, monkeypatch):
    monkeypatch.setattr("sys.stderr", shown := io.StringIO())
    (tmp_path / "common.py").write_text("def flip(x): return 1 - x")
    link = runner("""
        from common import flip
        def transmit(x):
            print("\\x1b[2J" + "long " * 100_000)
            subprocess.run(["echo", "from a grandchild"])
            return flip(x) + len(sys.stdin.read())
        if __name__ == "__main__":
            sys.exit()
    """)
    assert await link.start() == (2, 2, 65_536, 0)
    for _ in range(2):
        assert await link.transmit(b"\0\1" * 25_000) == b"\1\0" * 25_000
    eventually(lambda: shown.getvalue().count("\nlink.py: from a grandchild\n") == 2)
    assert shown.getvalue().startswith(r"link.py: \x1b[2Jlong")


@slow
@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("np.zeros(3).reshape(2, 2)", "raised ValueError at line 5: cannot reshape .* return no outputs"),
        ("subprocess.run('false', check=True)", "raised CalledProcessError at line 5: Command 'false'"),
        ("sys.exit('no carrier')", "exited at line 5: no carrier"),
        ("sys.exit()", "exited at line 5 with status 0"),
        ("os.fork() and os._exit(3); time.sleep(600)", "exited with status 3"),
        ("os.kill(os.getpid(), 9)", r"was killed by signal 9 \(Killed"),
        ("return None", "returned None"),
        ("time.sleep(600)", "took over 1 s to transmit 2 symbols: .* raise --timeout or lower its LONGEST"),
    ],
)
async def test_a_fault_is_named_and_a_fresh_child_follows(runner, monkeypatch, line, words):
    link = runner(f"def transmit(x):\n    if x[0]:\n        {line}\n    return x")
    await link.start()
    with monkeypatch.context() as patch, pytest.raises(Fault, match=words):
        patch.setattr(link, "_timeout", 1 if "over" in words else 60)  # only for the call that must time out
        await link.transmit(b"\1\0")
    await link.start()
    assert await link.transmit(b"\0\1") == b"\0\1"


@slow
@pytest.mark.parametrize(
    ("code", "words"),
    [
        ("def transmit(x)\n    return x", "raised SyntaxError at line 3: expected ':'"),
        ("pass\nimport nowhere", "raised ModuleNotFoundError at line 4: No module named 'nowhere'"),
        ("time.sleep(600)", "did not load within 1 s"),
    ],
)
async def test_a_file_that_cannot_be_loaded(runner, monkeypatch, code, words):
    monkeypatch.setattr("channel_emulator.channel.through.runner._LOADING_SECONDS", 1)
    with pytest.raises(Fault, match=words):
        await runner(code, 1 if "within" in words else 60).start()


@slow
async def test_a_stuck_child_lets_go_of_its_device_before_the_next_starts(runner, monkeypatch):
    monkeypatch.setattr("channel_emulator.channel.through.runner._LOADING_SECONDS", 60)
    monkeypatch.setattr("channel_emulator.channel.through.process._ENDING_SECONDS", 60)
    link = runner(
        """
        import fcntl, signal
        fcntl.flock(device := open(__file__), fcntl.LOCK_EX | fcntl.LOCK_NB)
        signal.signal(signal.SIGTERM, signal.SIG_IGN)
        def transmit(x):
            return sum(range(10**12))
        """,
        timeout=0.2,
    )
    await link.start()
    with pytest.raises(Fault, match="took over"):
        await link.transmit(b"\0")
    assert await link.start() == (2, 2, 65_536, 0)


@slow
async def test_a_child_may_clean_up(runner, tmp_path):
    link = runner("atexit.register(pathlib.Path(__file__).with_name('released').touch)\ntransmit = list")
    await link.start()
    link.close()
    assert (tmp_path / "released").exists()


async def test_a_child_that_died_while_idle_is_replaced_if_its_sizes_are_the_same(runner, link_file):
    code = "def transmit(x): return os.getpid().to_bytes(4)"
    link = runner(code, alphabets=(2, 256))

    async def kill():
        """Wait only until the child has been reaped. Its keeper may well outlast that."""
        child = int.from_bytes(await link.transmit(bytes(4)))
        os.kill(child, signal.SIGKILL)
        await asyncio.to_thread(eventually, lambda: not exists(child))

    await link.start()
    await kill()
    await link.start()
    await kill()
    link_file(code, alphabets=(3, 256))
    with pytest.raises(Fault, match="has changed its ALPHABETS"):
        await link.start()


@slow
async def test_an_exception_says_how_to_go_on_but_only_in_a_call(runner):
    link = runner("def transmit(x): raise OSError('no carrier.')")
    await link.start()
    with pytest.raises(Fault, match=r"no carrier\. To count a failed call as lost .* return no outputs"):
        await link.transmit(b"\0")
    with pytest.raises(Fault, match=r"no port$"):
        await runner("raise OSError('no port')").start()


@slow
async def test_a_suspension_of_the_emulator_is_not_blamed_on_the_link(runner, monkeypatch):
    """The loop's clock jumps, as after a suspension, while the call is under way."""
    link = runner("def transmit(x):\n    time.sleep(0.2)\n    return x")
    await link.start()
    call = asyncio.create_task(link.transmit(b"\1"))
    await asyncio.sleep(0.01)
    monkeypatch.setattr(asyncio.get_running_loop(), "time", lambda: time.monotonic() + 10_000)
    assert await call == b"\1"


HELPER = """
import pathlib, signal, sys, time
def release(*_):
    time.sleep(0.05)
    pathlib.Path(sys.argv[0] + ".released").touch()
signal.signal(signal.SIGTERM, release)
print(flush=True)
while True:
    time.sleep(600)
"""


@slow
@pytest.mark.parametrize("line", ["return x", "raise OSError", "os._exit(3)"])
async def test_a_program_that_the_link_started_gets_time_to_clean_up_and_is_then_killed(
    runner, tmp_path, line
):
    (helper := tmp_path / "helper.py").write_text(HELPER)
    link = runner(f"""
        program = subprocess.Popen([sys.executable, {str(helper)!r}], stdout=subprocess.PIPE)
        program.stdout.readline()
        def transmit(x):
            if not x[0]:
                return program.pid.to_bytes(4)
            {line}
    """, alphabets=(2, 256))  # fmt: skip
    await link.start()
    pid = int.from_bytes(await link.transmit(bytes(4)))
    with contextlib.suppress(Fault):
        await link.transmit(b"\1")
    link.close()
    eventually(lambda: not alive(pid))
    assert (tmp_path / "helper.py.released").exists()


POOLS = {
    "in a call": """
        def transmit(x):
            with multiprocessing.Pool(1) as pool:
                return pool.map(flip, x)
    """,
    "at the top": """
        POOL = multiprocessing.Pool(1)
        POOL.map(flip, [0])
        def transmit(x):
            return POOL.map(flip, x)
    """,
    "an executor": """
        POOL = concurrent.futures.ProcessPoolExecutor(1)
        POOL.submit(flip, 0).result()
        def transmit(x):
            return list(POOL.map(flip, x))
    """,
}


@slow
@pytest.mark.parametrize("name", ["link.py", "my.link.py", "os.py"])
@pytest.mark.parametrize("pool", POOLS)
@pytest.mark.parametrize("method", ["fork", "spawn", "forkserver"])
async def test_a_pool_works_quietly_under_any_start_method(runner, monkeypatch, method, pool, name):
    if method == "fork" and sys.platform == "darwin":
        pytest.skip("fork is not safe on macOS")
    monkeypatch.setattr("sys.stderr", shown := io.StringIO())
    head = f"""
        import concurrent.futures, multiprocessing, warnings
        warnings.simplefilter("ignore", DeprecationWarning)  # of fork, where there are threads
        multiprocessing.set_start_method({method!r})
        atexit.register(lambda pid=os.getpid(): multiprocessing.parent_process() or print("ended"))
        def flip(bit):
            return 1 - bit
    """
    link = runner(head + POOLS[pool], name=name)
    await link.start()
    assert await link.transmit(b"\0\1") == b"\1\0"
    link.close()
    eventually(shown.getvalue)
    assert set(shown.getvalue().splitlines()) == {f"{name}: ended"}


@slow
async def test_a_spawned_worker_skips_what_only_the_parent_can_do(runner, monkeypatch):
    monkeypatch.setattr("sys.stderr", shown := io.StringIO())
    link = runner("""
        import fcntl, multiprocessing
        fcntl.flock(device := open(__file__), fcntl.LOCK_EX | fcntl.LOCK_NB)
        POOL = multiprocessing.get_context("spawn").Pool(1)
        def flip(bit):
            return 1 - bit
        def transmit(x):
            return POOL.map(flip, x)
    """)
    await link.start()
    assert await link.transmit(b"\0\1") == b"\1\0"
    eventually(
        lambda: "a worker skipped a statement that raised BlockingIOError at line 4" in shown.getvalue()
    )
