"""Whatever name a sender asks for, the file lands inside the folder and replaces nothing."""

import errno
import fcntl
import hashlib
import os

import pytest

from common.coding.payload import trailer
from receiver.inbox import Inbox
from receiver.names import temporary_name


def deliver(folder, name, content=b"content", spoil=lambda payload: payload, **options):
    payload = spoil(content + trailer(name, hashlib.sha256(content)))
    inbox = Inbox(folder, **options)
    inbox.prepare()
    draft = inbox.expect(len(payload))
    draft.write(0, payload)
    try:
        return inbox.finish(draft)
    finally:
        draft.close()


def everything_in(folder):
    return {os.fsencode(p.relative_to(folder)): p.read_bytes() for p in folder.rglob("*") if p.is_file()}


@pytest.mark.parametrize(
    ("name", "stored"),
    [
        *(
            (name, name)
            for name in (b"n" * 255, "файл 文件.txt".encode(), b"a\n\x1b[2Jb", b"\xff\xfe", b".rc", b"-f")
        ),
        (b"../escape", b"escape"),
        (b"/etc/escape", b"escape"),
        (b"deep/er/", b"er"),
        (b"nul\0byte", b"nul_byte"),
        *((name, b"unnamed") for name in (b"", b".", b"..", b"/", b"a/..")),
        *(
            (b".shiftmatch-0123456789abcdef." + end, b"_.shiftmatch-0123456789abcdef." + end)
            for end in (b"part", b"kept", b"index", b"new")
        ),
    ],
)
def test_names(tmp_path, request, name, stored):
    if b"\xff" in name:
        request.getfixturevalue("non_utf8_names")
    assert deliver(tmp_path / "in", name).stored_as == stored
    Inbox(tmp_path / "in").prepare()
    assert everything_in(tmp_path) == {b"in/" + stored: b"content"}


@pytest.mark.parametrize("link_error", [None, errno.EPERM, errno.EIO, errno.EXDEV])
def test_a_clash_gets_a_new_name_and_a_repeat_is_kept_once(tmp_path, monkeypatch, link_error):
    def forbidden(*_):
        raise OSError(link_error, "not on this file system")

    if link_error:
        monkeypatch.setattr(os, "link", forbidden)
    stored = [deliver(tmp_path, b"a.txt", content).stored_as for content in (b"1", b"2", b"1", b"2", b"")]
    assert stored == [b"a.txt", b"a (1).txt", b"a.txt", b"a (1).txt", b"a (2).txt"]
    assert everything_in(tmp_path) == {b"a.txt": b"1", b"a (1).txt": b"2", b"a (2).txt": b""}


def test_a_longest_name_can_clash_too(tmp_path):
    name = ("é" * 125 + "x.txt").encode()
    deliver(tmp_path, name, b"1")
    assert deliver(tmp_path, name, b"2").stored_as.decode() == "é" * 123 + " (1).txt"


@pytest.mark.parametrize("obstacle", ["link", "dangling link", "folder", "pipe"])
def test_nothing_is_written_through_or_over_what_is_there(tmp_path, obstacle):
    inbox, outside = tmp_path / "in", tmp_path / "outside"
    inbox.mkdir()
    if obstacle == "link":
        outside.write_bytes(b"content")
    make = {"folder": os.mkdir, "pipe": os.mkfifo}.get(obstacle, lambda path: path.symlink_to(outside))
    make(inbox / "a")
    assert deliver(inbox, b"a").stored_as == b"a (1)"
    assert outside.exists() == (obstacle == "link")


@pytest.mark.parametrize("at", [0, -34, -33, -1])
def test_one_wrong_bit_anywhere_is_damage(tmp_path, at):
    def spoil(payload):
        data = bytearray(payload)
        data[at] ^= 0x40
        return bytes(data)

    assert not deliver(tmp_path, b"name", spoil=spoil).verified
    assert not everything_in(tmp_path)
    assert deliver(tmp_path, b"name", spoil=spoil, keep_damaged=True).stored_as.endswith(b".damaged")
    [content] = everything_in(tmp_path).values()
    assert content[1:7] == b"ontent"


def test_stale_drafts_are_cleared_and_live_ones_are_not(tmp_path, monkeypatch):
    def as_on_nfs(descriptor, kind, flock=fcntl.flock):
        if kind & fcntl.LOCK_EX and fcntl.fcntl(descriptor, fcntl.F_GETFL) & os.O_ACCMODE == os.O_RDONLY:
            raise OSError(errno.EBADF, "not open for writing")
        flock(descriptor, kind)

    monkeypatch.setattr(fcntl, "flock", as_on_nfs)
    live = Inbox(tmp_path).expect(100)
    kept = {*tmp_path.iterdir(), tmp_path / ".shiftmatch-notes.part"}
    for name in (temporary_name(), ".shiftmatch-notes.part"):
        (tmp_path / name).touch()
    Inbox(tmp_path).prepare()
    assert set(tmp_path.iterdir()) == kept
    live.close()


def test_a_draft_survives_a_sweep_that_comes_just_before_its_lock(tmp_path, monkeypatch):
    def late(descriptor, kind):
        monkeypatch.undo()
        Inbox(tmp_path).prepare()
        fcntl.flock(descriptor, kind)

    monkeypatch.setattr(fcntl, "flock", late)
    assert deliver(tmp_path, b"name").stored_as == b"name"
