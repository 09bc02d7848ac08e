"""A file's bytes are fetched without hanging, and within the size limit."""

import os
import stat

from common.channel.checks import ChannelError
from common.text import cause

MAX_BYTES = 16 << 20


def read(path: str) -> bytes:
    """Return the content of a regular file."""
    try:
        status, data = os.stat(path), b""  # noqa: PTH116  # first, since opening a device can set it going
        if stat.S_ISREG(status.st_mode) and status.st_size <= MAX_BYTES:
            with open(path, "rb", opener=lambda name, flags: os.open(name, flags | os.O_NONBLOCK)) as file:
                data = file.read(MAX_BYTES + 1) or b""
    except OSError as error:
        raise ChannelError(f"cannot read the file: {cause(error)}") from None
    except ValueError:
        raise ChannelError("no file can have this name") from None
    if stat.S_ISDIR(status.st_mode):
        raise ChannelError("this is a folder; name a channel file in it")
    if not stat.S_ISREG(status.st_mode):
        raise ChannelError("this is a pipe, socket or device; save the matrix in a regular file")
    if max(status.st_size, len(data)) > MAX_BYTES:
        raise ChannelError(f"the file is over the limit of {MAX_BYTES >> 20} MiB")
    return data
