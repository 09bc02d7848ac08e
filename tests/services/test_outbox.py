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


@pytest.mark.parametrize(("settle", "versions"), [(2, 3), (5, 1)])
def test_a_writer_may_pause_for_less_than_the_settling_time(tmp_path, settle, versions):
    watcher, sent = Watcher(tmp_path, settle), []
    for length in (1, 2, 3):
        (tmp_path / "log").write_text("x" * length)
        sent += watcher.sends(4)
    assert sent + watcher.sends(10) == ["log"] * versions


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
