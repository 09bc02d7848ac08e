"""The emulator's connection to one child process, which runs the user's file."""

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
_ENDING_SECONDS = 3.0  # the keeper takes half of that, unless a driver blocks the child


class Fault(Exception):
    """A failure of the user's code. Its text is a phrase, such as "exited with status 3"."""


class ChildProcess:
    """A child process under its keeper. Its first `answer` gives the file's sizes."""

    def __init__(self, path: Path) -> None:
        self._lifeline, lifeline = socket.socketpair()
        self._calls, calls = socket.socketpair()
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
    def ready(self) -> bool:
        """Whether an idle child can take a call.

        The keeper outlives the child, so its own state does not show that. The sockets do: while all is well,
        neither has anything to read.
        """
        return _is_quiet(self._calls) and _is_quiet(self._lifeline)

    async def call(self, inputs: bytes) -> bytes:
        """Return the outputs of one call, or raise Fault."""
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
        """Tell the keeper to end the child and all that it has started, without waiting."""
        self._calls.close()
        self._lifeline.close()

    def wait(self) -> None:
        """Wait for a stopped child to release its devices."""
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
        status = await asyncio.get_running_loop().sock_recv(self._lifeline, 16)
        return int(status or -signal.SIGKILL)  # a keeper that sends nothing has been killed too


def _is_quiet(connection: socket.socket) -> bool:
    """Return whether a non-blocking socket is open at both ends and has nothing to read."""
    try:
        connection.recv(1, socket.MSG_PEEK)
    except OSError as error:
        return isinstance(error, BlockingIOError)
    return False


def _in_words(status: int) -> str:
    if status >= 0:
        return f"exited with status {status}"
    return f"was killed by signal {-status} ({signal.strsignal(-status)})"


def _show(printed: IO[bytes], name: str) -> None:
    """Copy what the child prints to standard error. Standard output is reserved for the log."""
    with printed:
        while line := printed.readline(_LONGEST_LINE):
            notice(f"{name}: {line.decode(errors='backslashreplace').rstrip().expandtabs()}")
