"""``--through``, with real processes."""

import json
import re
import signal
import time

import pytest

from tests.rig import eventually
from tests.through.processes import alive

slow = pytest.mark.slow

NOISY = """
    noise = np.random.default_rng(1)
    def corrupt(x):
        return x ^ (noise.random(len(x)) < 0.1)
"""


@slow
def test_transfers_take_turns_and_every_symbol_goes_through_the_link(rig, link_file):
    link = link_file(f"""{NOISY}
    LONGEST = 3_000
    def transmit(x):
        print(os.getpid(), x.dtype, len(x))
        time.sleep(0.01)
        return list(corrupt(x))
    """)
    emulator, files = rig.emulator("--through", link), [rig.file(2_000, name) for name in "ab"]
    ends = [
        end
        for file in files
        for end in (rig.receive("--once", "--link", file.name), rig.send(file, "--link", file.name))
    ]
    assert [end.wait() for end in ends] == [0] * 4
    assert all(map(rig.arrived, files))
    emulator.until("finished", 2)
    events = [record["event"] for record in emulator.records() if record["event"] in ("started", "finished")]
    assert events == ["started", "finished"] * 2

    emulator.signal(signal.SIGTERM)
    assert emulator.wait() == 0
    _, children, types, lengths = zip(*map(str.split, emulator.stderr.splitlines()), strict=True)
    assert (len(set(children)), set(types), max(map(int, lengths))) == (1, {"uint8"}, 3_000)
    assert sum(map(int, lengths)) == sum(record["channel_uses"] for record in emulator.records("finished"))


@slow
@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("{}['carrier']", "the link link.py raised KeyError at line 9: 'carrier'"),
        ("os._exit(3)", "the link link.py exited with status 3"),
        ("time.sleep(600)", "the link link.py took over 6 s to transmit"),
        ("return x + 2", "by its ALPHABETS an output is a whole number from 0 to 1"),
    ],
)
def test_a_fault_ends_one_transfer_with_the_cause_at_all_three(rig, link_file, line, cause):
    link = link_file(f"""{NOISY}
    def transmit(x):
        if not (tried := pathlib.Path(__file__ + ".tried")).exists():
            tried.touch(); {line}
        return corrupt(x)
    """)
    emulator = rig.emulator("--through", link, "--timeout", 6 if "took over" in cause else 60)
    file = rig.file(500)
    receiver, sender = rig.receive(), rig.send(file)
    assert sender.wait() == 1
    assert cause in sender.stderr
    assert cause in emulator.until("failed")["reason"]
    receiver.says(cause)
    assert rig.send(file).wait() == 0
    assert rig.arrived(file)


@slow
def test_a_burst_of_many_calls_is_no_timeout_and_shows_its_progress_despite_slips(rig, link_file):
    link = link_file(f"""{NOISY}
    LONGEST = 4_000
    def transmit(x):
        time.sleep(len(x) / 8_000)
        return np.delete(corrupt(x), slice(100, 101) if len(x) == LONGEST else [])
    """)
    emulator, file = rig.emulator("--through", link, "--timeout", 5), rig.file(7_000)
    rig.receive()
    assert rig.send(file).wait() == 0
    assert rig.arrived(file)
    uses = emulator.until("finished")["channel_uses"]
    midway = [each for each in emulator.records("progress") if 0.1 < each["channel_uses"] / uses < 0.9]
    assert midway
    for each in midway:
        assert each["seconds_left"]
        assert each["fraction"] == pytest.approx(each["channel_uses"] / uses, abs=0.2)


@slow
def test_the_call_of_a_transfer_that_was_given_up_does_not_spoil_the_next(rig, link_file, tmp_path):
    link = link_file(f"""{NOISY}
    def transmit(x):
        if not (go := pathlib.Path(__file__).with_name("go")).exists():
            print("stuck")
            while not go.exists():
                time.sleep(0.01)
            raise OSError("too late")
        return corrupt(x)
    """)
    emulator, file = rig.emulator("--through", link), rig.file(500)
    rig.receive()
    first = rig.send(file)
    emulator.says("stuck")
    first.signal(signal.SIGINT)
    second = rig.send(file)
    emulator.until("started", 2)
    (tmp_path / "go").touch()
    assert second.wait() == 0
    assert rig.arrived(file)


@slow
@pytest.mark.parametrize(
    ("command", "ending"),
    [("emulator", signal.SIGKILL), ("emulator", signal.SIGINT), ("demo", signal.SIGKILL)],
)
def test_no_child_outlives_its_emulator(rig, link_file, command, ending):
    link = link_file("""
    import signal
    def transmit(x):
        signal.signal(signal.SIGTERM, signal.SIG_IGN)
        print(os.getppid(), os.getpid(), subprocess.Popen(["sleep", "600"]).pid, "are stuck")
        return sum(range(10**12))
    """)
    if command == "demo":
        process = rig.run("demo", "--through", link)
    else:
        process = rig.emulator("--through", link)
        rig.receive(), rig.send(rig.file(100))
    process.says("are stuck")
    family = process.stderr.partition("link.py: ")[2].split()[:3]
    assert all(map(alive, family))
    process.signal(ending)
    process.wait()
    eventually(lambda: not any(map(alive, family)))


@slow
@pytest.mark.parametrize(
    ("command", "code", "options", "words"),
    [
        ("emulator", "open('/no/port')", [], "link.py raised FileNotFoundError at line 3"),
        ("demo", "GUARD = -1", [], "link.py must set GUARD to a whole number"),
        ("demo", "", [], "link.py must define transmit(x)"),
        ("emulator", "transmit = list", ["--channel", "bsc:0.1"], "takes the place of --channel"),
        ("demo", "transmit = list", ["--drift-uses", "9"], "takes the place of --drift-uses"),
        ("demo", "transmit = list", ["--assume", "bec:0.1"], "link.py has 2 inputs and 2 outputs"),
        ("demo", "transmit = list", ["--lanes", "2"], "--through without --assume takes sparse feedback"),
    ],
)
def test_a_link_that_cannot_be_used_is_refused_at_the_start(rig, link_file, command, code, options, words):
    ports = ["--listen", "127.0.0.1:0", "--http", "off"] * (command == "emulator")
    process = rig.run(command, *ports, *options, env={"SHIFTMATCH_THROUGH": str(link_file(code))})
    assert process.wait() == 2
    assert words in process.stderr
    assert (process.stdout, process.stderr.count("\n")) == ("", 1)


@slow
def test_a_summary_gives_the_memoryless_rate_the_slips_and_the_feedback(rig, link_file):
    link = link_file(f"{NOISY}\n    def transmit(x): return np.delete(corrupt(x), slice(5000, None, 5000))")
    emulator, file = rig.emulator("--through", link), rig.file(2_000)
    receiver = rig.receive("--once")
    sender = rig.run("send", file, "--emulator", rig.address)
    demo = rig.run("demo", file, "--through", link)
    assert [process.wait() for process in (receiver, sender, demo)] == [0, 0, 0]
    result, logged = json.loads(receiver.stdout), emulator.until("finished")["observed_capacity"]
    assert result["observed_capacity"] == logged
    assert result["slips"] > 1
    assert f"could reach {logged:.4f} on the observed counts" in sender.stdout
    assert f"{result['slips']} slips corrected, {result['channel_uses']:,} bits fed back" in sender.stdout
    assert re.search(r"could reach 0\.\d+ .*\n  slips +[1-9].*\n  fed back [\d,]+ bits", demo.stdout)


@slow
def test_the_demo_says_that_a_link_is_dead_and_keeps_waiting(rig, link_file):
    link = link_file(f"""{NOISY}
    def transmit(x):
        time.sleep(0.1)
        return corrupt(x) if pathlib.Path(__file__ + ".plugged").exists() else b""
    """)
    demo = rig.run("demo", rig.file(500), "--through", link)
    demo.says("do not depend on")
    link.with_suffix(".py.plugged").touch()
    assert demo.wait() == 0


@slow
def test_with_a_model_the_papers_scheme_goes_through_a_link(rig, link_file):
    link = link_file(f"{NOISY}\n    transmit = corrupt")
    demo = rig.run("demo", rig.file(100), "--through", link, "--assume", "bsc:0.1", "--trace", "--json")
    assert demo.wait() == 0
    result = json.loads(demo.stdout)
    assert (result["verified"], result["sparse"]) == (True, False)
    assert demo.stderr.count(" u=") == result["channel_uses"]


LATE = f"""{NOISY}
    def transmit(x):
        print(len(x))
        return np.append(noise.integers(2, size=noise.integers(41)), corrupt(x))
"""


def test_guards_are_sent_counted_and_kept_within_longest(rig, link_file):
    emulator = rig.emulator("--through", link_file(f"{LATE}\n    GUARD = 100\n    LONGEST = 3000"))
    file = rig.file(1000)
    ends = rig.receive("--once"), rig.send(file)
    assert [end.wait() for end in ends] == [0, 0]
    assert rig.arrived(file)
    results = [emulator.until("finished"), *(json.loads(end.stdout) for end in ends)]
    emulator.signal(signal.SIGTERM)
    emulator.wait()
    lengths = [int(line.split()[1]) for line in emulator.stderr.splitlines()]
    assert max(lengths) == 3000
    for result in results:
        assert (result["channel_uses"], result["guard_uses"]) == (sum(lengths), 200 * len(lengths))
    assert not emulator.records("warning")


@slow
def test_advice_reaches_the_log_and_the_sender_while_the_transfer_runs(rig, link_file):
    emulator = rig.emulator("--through", link_file(LATE))
    rig.receive()
    sender = rig.send(rig.file(2000))
    advice = emulator.until("warning")["reason"]
    assert "set GUARD = " in advice
    sender.says(advice)


@slow
def test_a_suspended_emulator_does_not_blame_the_link(rig, link_file, tmp_path):
    link = link_file(f"""{NOISY}
    def transmit(x):
        print("calling")
        while not pathlib.Path(__file__).with_name("go").exists():
            time.sleep(0.01)
        return corrupt(x)
    """)
    emulator = rig.emulator("--through", link, "--timeout", 5)
    rig.receive(), rig.send(rig.file(500))
    emulator.says("calling")
    emulator.signal(signal.SIGSTOP)
    time.sleep(6)
    emulator.signal(signal.SIGCONT)
    time.sleep(0.2)
    (tmp_path / "go").touch()
    ended = eventually(lambda: emulator.records("finished") + emulator.records("failed"))
    assert "the link" not in ended[0].get("reason", "")
