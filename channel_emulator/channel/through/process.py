"""The emulator's hold on one child, which runs the user's file."""

import asyncio
import contextlib
import signal
import socket
import subprocess
import sys
from pathlib import Path
from typing import IO

from channel_emulator.channel.through import child, keeper
from common.shell.command import notice
from common.shell.threads import start_daemon

_LONGEST_LINE = 4096  # bytes
_ENDING_SECONDS = 3.0  # the keeper takes a third of that, unless a driver holds the child


class Fault(Exception):
    """The user's code has failed. The text is a phrase, such as "exited with status 3"."""


class ChildProcess:
    """This starts the child, whose first `answer` gives the file's sizes."""

    def __init__(self, path: Path) -> None:
        (self._lifeline, lifeline), (self._calls, calls) = socket.socketpair(), socket.socketpair()
        with lifeline, calls:
            descriptors = lifeline.fileno(), calls.fileno()
            command = [sys.executable, "-P", "-u", child.__file__, str(calls.fileno()), str(path)]
            self._keeper = subprocess.Popen(
                [sys.executable, "-I", "-S", keeper.__file__, *map(str, descriptors), *command],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                pass_fds=descriptors,
                start_new_session=True,  # Ctrl-C comes to the emulator alone, which then stops the child
            )
        self._lifeline.setblocking(False)
        self._calls.setblocking(False)
        printed = self._keeper.stdout
        assert printed
        start_daemon(lambda: _show(printed, path.name), "link's output")

    @property
    def running(self) -> bool:
        return self._calls.fileno() >= 0 and self._keeper.poll() is None

    async def call(self, inputs: bytes) -> bytes:
        """Return one output for each input, or raise Fault."""
        with contextlib.suppress(ConnectionError):  # `answer` finds out why
            message = child.HEADER.pack(False, len(inputs)) + inputs
            await asyncio.get_running_loop().sock_sendall(self._calls, message)
        return await self.answer()

    async def answer(self) -> bytes:
        """Return the child's next message, or raise Fault."""
        try:
            fault, length = child.HEADER.unpack(await self._read(child.HEADER.size))
            body = await self._read(length)
        except (EOFError, ConnectionError):
            raise Fault(_in_words(await self._status())) from None
        if fault:
            raise Fault(body.decode())
        return body

    def stop(self) -> None:
        """Have the child ended, with all that it has started. This does not wait."""
        self._calls.close()
        self._lifeline.close()

    def wait(self) -> None:
        """Wait for a child that was stopped to let go of whatever it held."""
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._keeper.wait(_ENDING_SECONDS)

    async def _read(self, count: int) -> bytes:
        data = bytearray()
        while len(data) < count:
            if not (more := await asyncio.get_running_loop().sock_recv(self._calls, count - len(data))):
                raise EOFError
            data += more
        return bytes(data)

    async def _status(self) -> int:
        said = await asyncio.get_running_loop().sock_recv(self._lifeline, 16)
        return int(said or -signal.SIGKILL)  # a keeper that says nothing has been killed too


def _in_words(status: int) -> str:
    if status >= 0:
        return f"exited with status {status}"
    return f"was killed by signal {-status} ({signal.strsignal(-status)})"


def _show(printed: IO[bytes], name: str) -> None:
    """Pass on what the child prints, as notices. Standard output is kept for the log."""
    with printed:
        while line := printed.readline(_LONGEST_LINE):
            notice(f"{name}: {line.decode(errors='backslashreplace').rstrip().expandtabs()}")
