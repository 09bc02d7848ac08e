"""The three commands, as real processes on loopback."""

import json
import os
import pty
import signal
import time
from pathlib import Path

import pytest

from tests.rig import eventually
from tests.services.ports import free_address

RESULT_KEYS = {
    *("name", "bytes", "sha256", "blocks", "channel_uses"),
    *("rate", "capacity", "efficiency", "seconds", "state_digest"),
}
QUICK = ("--block-bits", 256)


@pytest.mark.slow
def test_a_file_crosses_at_99_percent_with_the_emulator_started_last(rig):
    path, rig.address = rig.file(64 * 1024), free_address()
    transmitter, receiver = rig.send(path), rig.receive("--once")
    transmitter.says("waiting for the emulator")
    emulator = rig.emulator("--listen", rig.address)
    assert transmitter.wait() == receiver.wait() == 0

    [sent], [received], finished = transmitter.records(), receiver.records(), emulator.until("finished")
    assert list(rig.inbox.iterdir()) == [rig.inbox / path.name]
    assert rig.arrived(path)
    assert sent.keys() >= RESULT_KEYS
    assert sent | {"seconds": 0} == received | {"seconds": 0}
    assert sent["efficiency"] >= 0.99
    assert sent["rate"] == 8 * sent["bytes"] / sent["channel_uses"]
    assert finished["state_digest"] == sent["state_digest"]
    assert sum(map(sum, finished["transitions"])) == sent["channel_uses"]


@pytest.mark.slow
@pytest.mark.parametrize("not_utf8", [False, True])
def test_several_files_with_odd_names_print_safely(rig, request, not_utf8):
    if not_utf8:
        request.getfixturevalue("non_utf8_names")
    emulator = rig.run("emulator", "--listen", (address := free_address()), "--http", "off", "--trace")
    names = [os.fsdecode(b"\xff")] if not_utf8 else ["", "n" * 251, "привет 世界", "red\x1b[31m\nline"]
    paths = [rig.file(len(name), name + ".txt") for name in names]
    route = ("--emulator", address, "--link", "a\x1b[2J\nb")
    transmitter = rig.run("send", *route, *QUICK, *paths)
    transmitter.says("waiting for a receiver")
    receiver = rig.run("receive", *route, "--out", rig.inbox, env={"PYTHONIOENCODING": "cp1252"})
    assert transmitter.wait() == 0
    assert all(map(rig.arrived, paths))
    eventually(lambda: emulator.stdout.count(" finished ") == receiver.stdout.count("\n") == len(paths))
    for process in (emulator, transmitter, receiver):
        assert "\x1b" not in process.stdout + process.stderr
    assert all(line[2] == ":" for line in emulator.stdout.splitlines())


@pytest.mark.slow
def test_a_damaged_file_fails_at_both_ends(rig):
    rig.emulator()
    receiver = rig.receive("--once", "--keep-damaged")
    transmitter = rig.send(rig.file(2000), "--block-length", 2000, "--rate", "1.1C")
    assert transmitter.wait() == receiver.wait() == 1
    assert "damaged" in transmitter.stderr
    assert "damaged" in receiver.stderr
    assert [path.suffix for path in rig.inbox.iterdir()] == [".damaged"]


@pytest.mark.slow
def test_both_ends_show_a_progress_bar_on_a_terminal(rig):
    rig.emulator("--delay", 2)
    terminals = [pty.openpty() for _ in range(2)]
    env = {"TERM": "xterm"}
    ends = (
        rig.receive("--once", stderr=terminals[0][1], env=env),
        rig.send(rig.file(1000, "[bold]x"), *QUICK, stderr=terminals[1][1], env=env),
    )
    screens = [b"", b""]

    def read():
        for index, (master, _) in enumerate(terminals):
            os.set_blocking(master, False)
            try:
                screens[index] += os.read(master, 2**16)
            except BlockingIOError:
                continue
        return all(end.popen.poll() == 0 for end in ends)

    eventually(read)
    assert b"%" in screens[0]
    assert b"%" in screens[1]
    assert b"[bold]x" in screens[1]


@pytest.mark.slow
def test_eight_links_at_once(rig):
    emulator = rig.emulator()
    paths = [rig.file(2000, f"file-{n}") for n in range(8)]
    ends = [rig.receive("--once", "--link", path.name) for path in paths]
    ends += [rig.send(path, "--link", path.name, *QUICK) for path in paths]
    assert [end.wait() for end in ends] == [0] * 16
    assert all(map(rig.arrived, paths))
    emulator.until("finished", 8)


@pytest.mark.slow
def test_watch_sends_what_is_there_what_appears_and_what_changes(rig):
    outbox = rig.folder / "outbox"
    (outbox / "folder").mkdir(parents=True)
    (outbox / ".draft").write_text("hidden")
    (outbox / "early").write_text("one")
    rig.emulator()
    rig.receive()
    transmitter = rig.send("--watch", outbox, *QUICK)
    transmitter.until()
    (outbox / "early").write_text("two")
    with (outbox / "slow").open("wb", buffering=0) as file:
        for _ in range(10):
            file.write(b"part")
            time.sleep(0.25)
    transmitter.until(count=3)
    stored = {path.name: path.read_text() for path in rig.inbox.iterdir()}
    assert stored == {"early": "one", "early (1)": "two", "slow": "part" * 10}
    assert "is a folder" in transmitter.stderr


def test_watch_waits_for_a_download_to_end(rig):
    outbox = rig.folder / "outbox"
    outbox.mkdir()
    part = rig.file(50, "outbox/book.x7Kq-2Zp.pdf.part")
    (outbox / "book.pdf").touch()
    rig.emulator()
    rig.receive()
    transmitter = rig.send("--watch", outbox, "--settle", 0, *QUICK)
    transmitter.says("waiting for the download")
    part.replace(outbox / "book.pdf")
    assert transmitter.until()["bytes"] == 50
    assert rig.arrived(outbox / "book.pdf")


@pytest.mark.slow
def test_a_log_that_nobody_reads_stops_neither_a_transfer_nor_the_exit(rig):
    rig.address, (unread, stdout) = free_address(), os.pipe()
    os.set_blocking(stdout, False)
    os.write(stdout, bytes(2**20))  # fills the pipe
    os.set_blocking(stdout, True)
    emulator = rig.run("emulator", "--listen", rig.address, "--http", "off", stdout=stdout)
    rig.receive()
    assert rig.send(rig.file(100), *QUICK).wait() == 0
    emulator.signal(signal.SIGTERM)
    assert emulator.wait() == 0
    os.close(unread)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["send"], "name the files"),
        (["send", "file", "--settle", "5"], "--watch"),
        (["send", "--watch", ".", "--settle", "-1"], "at least 0"),
        (["send", "missing"], "no such file"),
        (["send", "file", "."], "is a folder"),
        (["send", "/dev/zero"], "not an ordinary file"),
        (["send", "file", "--rate", "0.9C"], "go together"),
        (["send", "file", "--rate", "fast", "--block-length", "9"], "neither bits per use"),
        (["send", "file", "--rate", ".5", "--block-length", "9", "--block-bits", "9"], "one kind"),
        (["send", "file", "--epsilon", "nan"], "--epsilon"),
        (["send", "file", "--emulator", "host:port"], "HOST:PORT"),
        (["send", "file", "--link", ""], "--link"),
        (["send", "file", "--tls-ca", "file"], "not a certificate"),
        (["receive", "--out", "file/below"], "cannot use the folder"),
        (["receive", "--token-file", "file"], "must hold a secret"),
        (["emulator", "--channel", "bsc:0.5"], "zero capacity"),
        (["emulator", "--assume", "bec:0.1"], "alphabets must match"),
        (["emulator", "--listen", "0.0.0.0:0"], "--allow-anyone"),
        (["emulator", "--listen", "127.0.0.1:0", "--http", "[::]:0"], "--allow-anyone"),
        (["emulator", "--tls-cert", "file"], "go together"),
        (["emulator", "--tls-cert", "file", "--tls-key", "file"], "PEM certificate"),
        (["demo", "missing"], "no such file"),
        (["demo", "--channel", "bcs:0.1"], "bsc"),
    ],
)
def test_a_mistake_gets_its_cause_and_status_2(tmp_path, monkeypatch, arguments, cause):
    from click.testing import CliRunner

    from shiftmatch.cli import main

    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("SHIFTMATCH_TOKEN", raising=False)
    Path("file").touch()
    result = CliRunner().invoke(main, arguments)
    assert result.exit_code == 2
    assert cause in result.stderr


@pytest.mark.slow
def test_a_port_in_use_is_explained(rig):
    rig.emulator()
    second = rig.run("emulator", "--listen", rig.address)
    assert second.wait() == 2
    assert "already in use" in second.stderr


@pytest.mark.slow
def test_without_an_emulator_one_off_commands_give_up(rig):
    rig.address = free_address()
    for end in (rig.send(rig.file(1), "--timeout", 0.5), rig.receive("--once", "--timeout", 0.5)):
        assert end.wait() == 1
        assert "no emulator answered" in end.stderr


def children_of(pid):
    return [
        int(child)
        for path in Path(f"/proc/{pid}/task").glob("*/children")
        for child in path.read_text().split()
    ]


def test_the_demo_shows_a_line_uncoded_and_coded(rig):
    demo = rig.run("demo", "--seed", 1, "--noise-seed", 1)
    assert demo.wait() == 0
    rows = dict(line.split(maxsplit=1) for line in demo.stdout.splitlines() if line)
    assert rows["arrived"].startswith("Feedback cannot raise capacity")
    assert rows["uncoded"] != rows["arrived"]
    assert "http://127.0.0.1:" in demo.stderr
    assert " finished " in demo.stderr


@pytest.mark.slow
def test_the_demo_warns_of_a_rate_that_will_fail_and_names_one_that_works(rig):
    run = ("demo", rig.file(4000), "--seed", 1, "--noise-seed", 1, "--block-length", 2000, "--rate")
    rash = rig.run(*run, "0.98C")
    assert rash.wait() == 1
    assert rash.stderr.count("will damage this file") == 1
    careful = rig.run(*run, rash.stderr.partition("use --rate ")[2].split()[0])
    assert careful.wait() == 0
    assert "will damage" not in careful.stderr


@pytest.mark.slow
def test_the_rate_that_the_help_suggests_works(rig):
    usage = rig.run("demo", "--help")
    assert usage.wait() == 0
    suggested = (
        " ".join(usage.stdout.split()).replace("- ", "-").partition("Try ")[2].partition(":")[0].split()
    )
    assert "--rate" in suggested
    assert rig.run("demo", rig.file(4000), *suggested, "--seed", 1, "--noise-seed", 1).wait() == 0


@pytest.mark.slow
@pytest.mark.skipif(not Path("/proc/thread-self/children").exists(), reason="needs Linux's list of children")
@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_the_demo_leaves_no_process_behind(rig, ending):
    demo = rig.run("demo", "--delay", 50, env={"TMPDIR": str(rig.folder)})
    demo.says(" started ")
    children = children_of(demo.popen.pid)
    assert len(children) == 3
    demo.signal(ending)
    assert demo.wait() == (-ending if ending == signal.SIGKILL else 130)

    def running(pid):
        try:
            return bool(Path(f"/proc/{pid}/cmdline").read_bytes())
        except OSError:
            return False

    eventually(lambda: not any(map(running, children)))


@pytest.mark.slow
def test_the_demo_can_stay_and_speak_json(rig):
    path = rig.file(300)
    demo = rig.run("demo", path, "--channel", "bec:0.3", "--stay", "--json")
    demo.says("until you press Ctrl-C")
    assert json.loads(demo.stdout).keys() >= RESULT_KEYS
    assert demo.popen.poll() is None
    demo.signal(signal.SIGINT)
    assert demo.wait() == 130
