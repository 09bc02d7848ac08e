"""Kept parts give way to a transfer that needs their room."""

import errno
import os
import random
import shutil
import time

import pytest

from common.coding.ranges import Ranges
from receiver.inbox import Inbox, Unwelcome

PART = 2**16


@pytest.fixture
def notices():
    return []


@pytest.fixture
def inbox(tmp_path, notices):
    return Inbox(tmp_path, notify=notices.append)


@pytest.fixture
def parts(inbox, monkeypatch):
    """Three kept parts, the oldest first, on a disk that has half a part's room left."""
    for hours in (2, 3, 1):
        draft = inbox.expect(2 * PART, resumable=True)
        draft.write(0, random.Random(hours).randbytes(PART))
        draft.keep(Ranges.of([(0, PART)]))
        os.fsync(draft.descriptor)
        draft.close()
        os.utime(draft.path, (time.time() - 3600 * hours,) * 2)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: (2**21, 2**20 + 3 * PART, PART // 2))
    return inbox.prepare()[::-1]


def left(parts):
    return [part.path.exists() for part in parts]


@pytest.mark.parametrize(("needed", "dropped"), [(PART // 2, 0), (PART, 1), (2 * PART, 2), (3 * PART, 3)])
def test_the_oldest_go_first_and_only_as_needed(inbox, parts, notices, needed, dropped):
    inbox.expect(needed).close()
    assert inbox.prepare()[::-1] == parts[dropped:]
    assert len(notices) == dropped
    assert all("dropped 64.0 KiB" in notice for notice in notices)


def test_neither_the_part_being_resumed_nor_one_in_use_is_dropped(inbox, parts):
    in_use = inbox.expect(PART + 100, part=parts[1])
    resumed = inbox.expect(2 * PART, part=parts[0])
    assert left(parts) == [True, True, False]
    in_use.close()
    resumed.close()


def test_if_dropping_would_not_do_all_stay_and_the_message_says_what_holds_the_space(inbox, parts):
    in_use = inbox.expect(PART + 100, part=parts[0])
    with pytest.raises(
        Unwelcome, match=r"no space.* 64.0 KiB .*under way, 128.0 KiB .*broken.* 1.0 MiB in other"
    ):
        inbox.expect(3 * PART)
    assert all(left(parts))
    in_use.close()


@pytest.mark.parametrize("code", [errno.ENOSPC, errno.EDQUOT, errno.EIO])
def test_a_disk_that_fills_during_a_transfer_makes_room_too(inbox, parts, monkeypatch, code):
    def until_the_oldest_goes(*arguments, pwrite=os.pwrite):
        if parts[0].path.exists():
            raise OSError(code, "no")
        return pwrite(*arguments)

    draft = inbox.expect(100)
    monkeypatch.setattr(os, "pwrite", until_the_oldest_goes)
    if code == errno.EIO:
        with pytest.raises(OSError, match="no"):
            draft.write(0, b"data")
    else:
        draft.write(0, b"data")
        assert draft.read(0, 4) == b"data"
    assert left(parts) == [code == errno.EIO, True, True]
    draft.close()
