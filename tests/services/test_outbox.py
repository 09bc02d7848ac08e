"""Which files of a watched folder are sent, when, and at what cost. The clock is simulated."""

import os
from collections import Counter

import pytest

from transmitter.outbox import POLL_INTERVAL, Outbox


class Watcher:
    def __init__(self, folder, settle=2.0):
        self.now, self.notices = 0.0, []
        self.outbox = Outbox(folder, settle, self.notices.append, lambda: self.now)

    def sends(self, seconds):
        """Let time pass, and return the names that are handed out."""
        names = []
        for _ in range(round(seconds / POLL_INTERVAL)):
            names += [path.name for path in iter(self.outbox.next_due, None)]
            self.now += POLL_INTERVAL
        return names


def fill(folder, count):
    folder.mkdir(exist_ok=True)
    for number in range(count):
        (folder / f"file-{number}").write_text("old")


@pytest.mark.parametrize(("settle", "versions"), [(2, 2), (5, 1)])
def test_a_writer_may_pause_for_less_than_the_settling_time(tmp_path, settle, versions):
    watcher, sent = Watcher(tmp_path, settle), []
    for length in (1, 2, 3):
        (tmp_path / "log").write_text("x" * length)
        sent += watcher.sends(4)
    assert sent + watcher.sends(10) == ["log"] * versions


def test_a_file_that_grows_after_it_was_sent_is_mentioned_and_waits_longer(tmp_path):
    watcher, sizes = Watcher(tmp_path), []
    with (tmp_path / "data.bin").open("wb", buffering=0) as file:
        for pause in (5, 5, 9, 5, 15):
            file.write(bytes(1000))
            sizes += [file.tell() for _ in watcher.sends(pause)]
    assert sizes == [1000, 5000]
    (notice,) = watcher.notices
    assert (
        "data.bin grew after it was sent, so the receiver's copy of 1,000 bytes may be incomplete" in notice
    )
    assert "the same for 10 s. If its writer pauses, raise --settle (now 2)" in notice
    (tmp_path / "other").touch()
    assert watcher.sends(3) == ["other"]


def test_a_chmod_just_before_a_file_grows_does_not_shorten_its_wait(tmp_path):
    fill(tmp_path, 1)
    watcher = Watcher(tmp_path)
    assert watcher.sends(5) == ["file-0"]
    (tmp_path / "file-0").chmod(0o600)
    assert not watcher.sends(POLL_INTERVAL)
    (tmp_path / "file-0").write_text("old, and more")
    assert not watcher.sends(3)
    assert watcher.sends(2) == ["file-0"]


def test_a_file_that_grows_much_later_or_is_replaced_does_not_wait_long(tmp_path):
    fill(tmp_path, 2)
    watcher = Watcher(tmp_path)
    assert len(watcher.sends(100)) == 2
    (tmp_path / "file-0").write_text("old, and more")
    (tmp_path / ".new").write_text("another, longer file")
    (tmp_path / ".new").replace(tmp_path / "file-1")
    assert (watcher.sends(3), watcher.sends(2)) == (["file-1"], ["file-0"])
    assert len(watcher.notices) == 1


@pytest.mark.parametrize("largest_hashed", [0, 100])
def test_a_change_of_metadata_alone_sends_nothing(tmp_path, monkeypatch, largest_hashed):
    monkeypatch.setattr("transmitter.outbox._LARGEST_HASHED", largest_hashed)
    fill(tmp_path, 1)
    path, watcher = tmp_path / "file-0", Watcher(tmp_path)
    assert watcher.sends(3) == ["file-0"]
    path.chmod(0o700)
    assert watcher.sends(5) == []
    (tmp_path / ".backup").hardlink_to(path)
    assert watcher.sends(5) == []
    path.write_text("newer")
    path.chmod(0o600)
    assert watcher.sends(30) == ["file-0"]


@pytest.mark.parametrize(("text", "sent"), [("old", []), ("new", ["file-0"])])
def test_the_content_decides_if_the_size_and_the_time_are_restored(tmp_path, text, sent):
    fill(tmp_path, 1)
    path, watcher = tmp_path / "file-0", Watcher(tmp_path)
    watcher.sends(3)
    old = path.stat()
    path.write_text(text)
    os.utime(path, ns=(old.st_atime_ns, old.st_mtime_ns))
    path.chmod(0o700)
    assert watcher.sends(5) == sent


def test_a_file_that_failed_is_sent_after_a_change_of_permissions(tmp_path):
    fill(tmp_path, 1)
    watcher = Watcher(tmp_path, settle=0)
    watcher.outbox.failed(watcher.outbox.next_due())
    (tmp_path / "file-0").chmod(0o700)
    assert watcher.sends(3) == ["file-0"]


def test_side_files_are_mentioned_once_and_never_sent(tmp_path):
    side = ["notes.txt~", "#notes.txt#", "~$paper.docx", "~WRL0001.tmp", "Thumbs.db", "Desktop.ini", "Icon\r"]
    side += ["a.pdf:Zone.Identifier", "a.pdf\uf03aZone.Identifier", "a.c.swp", "a.py___jb_tmp___", "a.c.~1~"]
    ordinary = ["#1 hit.mp3", "12:30.log", "a~b.txt", "data.tmp", "my thumbs.db", "~notes.txt"]
    for name in side + ordinary:
        (tmp_path / name).write_text("some")
    watcher = Watcher(tmp_path)
    assert watcher.sends(5) == ordinary
    assert len(watcher.notices) == len(side)
    assert all("side file" in notice for notice in watcher.notices)


def test_a_file_is_checked_again_just_before_it_is_sent(tmp_path):
    fill(tmp_path, 3)
    watcher = Watcher(tmp_path)
    assert watcher.sends(2) == []
    assert watcher.outbox.next_due().name == "file-0"
    (tmp_path / "file-1").write_text("longer")
    (tmp_path / "file-2").unlink()
    assert watcher.sends(2) == []
    assert watcher.sends(2) == ["file-1"]


def test_a_failed_file_waits_longer_each_time(tmp_path):
    fill(tmp_path, 1)
    watcher = Watcher(tmp_path, settle=0)
    for pause in (1, 2, 4, 8, 16, 32, 60, 60):
        assert watcher.outbox.failed(watcher.outbox.next_due()) == pause
        assert watcher.sends(pause) == []


@pytest.mark.parametrize(
    "unfinished",
    [
        *("book.tar.gz.part", "book.x7Kq-2Zp.tar.gz.part", "book.tar.gz.crdownload", "book.tar.gz.crswap"),
        *(
            "book.tar.gz.opdownload",
            "book.tar.gz.1a2b3c4d.partial",
            "book.tar.gz.filepart",
            "book.tar.gz.!qB",
        ),
    ],
)
def test_a_download_and_its_placeholder_wait_and_are_mentioned_once(tmp_path, unfinished):
    watcher = Watcher(tmp_path)
    for name in ("book.tar.gz", "empty", "parts.txt"):
        (tmp_path / name).touch()
    sent = []
    for length in (1, 2, 3):
        (tmp_path / unfinished).write_text("x" * length)
        sent += watcher.sends(5)
    assert sent == ["empty", "parts.txt"]
    (tmp_path / unfinished).replace(tmp_path / "book.tar.gz")
    assert watcher.sends(10) == ["book.tar.gz"]
    assert len(watcher.notices) == 2
    assert "unfinished download" in watcher.notices[0]


@pytest.mark.parametrize(("beside", "held"), [("a.iso.aria2", True), ("a.iso.part", False)])
def test_a_file_with_content_waits_only_if_it_is_being_downloaded_in_place(tmp_path, beside, held):
    watcher = Watcher(tmp_path)
    for name in ("a.iso", beside):
        (tmp_path / name).write_text("some")
    assert watcher.sends(5) == ["a.iso"] * (not held)
    (tmp_path / beside).unlink()
    assert watcher.sends(5) == ["a.iso"] * held


def test_folders_are_mentioned_once_and_hidden_files_never(tmp_path):
    for name in ("a.pdf.download", "folder", ".git"):
        (tmp_path / name).mkdir()
    (tmp_path / ".draft.part").touch()
    os.mkfifo(tmp_path / "pipe")
    watcher = Watcher(tmp_path)
    assert watcher.sends(5) == []
    download, folder = watcher.notices
    assert "unfinished download" in download
    assert "is a folder" in folder


def test_changes_are_found_in_a_large_folder_whose_own_status_never_changes(tmp_path, monkeypatch):
    fill(tmp_path, 3000)
    os.utime(tmp_path, (0, 0))
    frozen, stat = tmp_path.stat(), os.stat
    monkeypatch.setattr(os, "stat", lambda path, **how: frozen if path == tmp_path else stat(path, **how))
    watcher = Watcher(tmp_path)
    assert len(watcher.sends(3)) == 3000
    old = (tmp_path / "file-1234").stat()
    while (tmp_path / "file-1234").stat().st_ctime_ns == old.st_ctime_ns:
        (tmp_path / "file-1234").write_text("new")
        os.utime(tmp_path / "file-1234", ns=(old.st_atime_ns, old.st_mtime_ns))
    (tmp_path / "added").touch()
    assert sorted(watcher.sends(6)) == ["added", "file-1234"]


@pytest.mark.slow
def test_the_work_does_not_grow_with_the_folder(tmp_path, monkeypatch):
    work, stat, listdir = Counter(), os.stat, os.listdir
    monkeypatch.setattr(os, "stat", lambda *path, **how: work.update(["stat"]) or stat(*path, **how))
    monkeypatch.setattr(os, "listdir", lambda path: work.update(names=len(listdir(path))) or listdir(path))
    idle = []
    for count in (1000, 4000):
        fill(tmp_path / str(count), count)
        os.utime(tmp_path / str(count), (0, 0))
        watcher = Watcher(tmp_path / str(count))
        work.clear()
        assert len(watcher.sends(3)) == count
        assert work["stat"] < 3 * count + 7000
        work.clear()
        assert watcher.sends(10) == []
        idle.append(work.total())
    assert 0 < idle[1] < 1.1 * idle[0]


def test_a_folder_that_is_away_for_a_while_loses_nothing(tmp_path):
    fill(folder := tmp_path / "out", 1)
    watcher = Watcher(folder)
    assert watcher.sends(3) == ["file-0"]
    folder.rename(tmp_path / "away")
    with pytest.raises(FileNotFoundError):
        watcher.sends(1)
    (tmp_path / "away").rename(folder)
    (folder / "new").touch()
    assert watcher.sends(3) == ["new"]


@pytest.mark.slow
def test_the_command_warns_of_a_writer_that_paused_and_then_sends_the_whole_file(rig):
    (folder := rig.folder / "outbox").mkdir()
    (folder / "data.bin~").write_text("a backup")
    (folder / "data.bin").write_bytes(b"first ")
    rig.emulator()
    rig.receive()
    transmitter = rig.send("--watch", folder, "--settle", 0.2)
    transmitter.until()
    with (folder / "data.bin").open("ab") as file:
        file.write(b"second")
    transmitter.says("raise --settle (now 0.2)")
    transmitter.until(count=2)
    stored = {path.name: path.read_bytes() for path in rig.inbox.iterdir()}
    assert stored == {"data.bin": b"first ", "data (1).bin": b"first second"}
