"""A file's bytes, fetched without hanging and within the size limit."""

import os
import stat

from common.channel.checks import ChannelError
from common.text import cause

MAX_BYTES = 16 << 20


def read(path: str) -> bytes:
    """The content of a regular file."""
    try:
        _check(os.stat(path))  # noqa: PTH116  # first, since merely opening a device can set it going
        with open(path, "rb", opener=lambda name, flags: os.open(name, flags | os.O_NONBLOCK)) as file:
            _check(os.fstat(file.fileno()))
            data = file.read(MAX_BYTES + 1) or b""
    except OSError as error:
        raise ChannelError(f"cannot read the file: {cause(error)}") from None
    except ChannelError:
        raise
    except ValueError:
        raise ChannelError("no file can have this name") from None
    _check_size(len(data))
    return data


def _check(status: os.stat_result) -> None:
    if stat.S_ISDIR(status.st_mode):
        raise ChannelError("this is a folder; name a channel file in it")
    if not stat.S_ISREG(status.st_mode):
        raise ChannelError("this is a pipe, socket or device; save the matrix in a regular file")
    _check_size(status.st_size)


def _check_size(size: int) -> None:
    if size > MAX_BYTES:
        raise ChannelError(f"the file is over the limit of {MAX_BYTES >> 20} MiB")
