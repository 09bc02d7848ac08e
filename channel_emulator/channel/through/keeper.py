"""A program that runs a command, and ensures that neither it nor its children outlive the emulator.

    python keeper.py LIFELINE CALLS COMMAND...

The first two arguments are descriptors, and the command inherits the second. The lifeline is a socket to the
emulator, which the system closes even if the emulator is killed outright. The command's exit status is sent
back on it.

When the lifeline closes, the command gets SIGTERM, and a moment in which to stop its own children. Once that
has passed, or the command has exited for any reason, its whole process group gets SIGTERM, and SIGKILL a
second later. The command could not do that for itself, as it may be stuck in compiled code.
"""

import contextlib
import os
import signal
import subprocess
import sys
import threading
import time

_HEAD_START = 0.5  # seconds: a multiprocessing pool hangs at exit if its workers were signalled first
_GRACE = 1.0  # seconds in which to release a device


def keep(lifeline: int, calls: int, command: list[str]) -> None:
    """Run the command until it or the emulator ends, and then end its process group."""
    child = subprocess.Popen(command, pass_fds=[calls], process_group=0)
    os.close(calls)
    ending = threading.Event()

    def watch_child() -> None:
        status = child.wait()
        with contextlib.suppress(OSError):
            os.write(lifeline, str(status).encode())
        ending.set()

    def watch_emulator() -> None:
        with contextlib.suppress(OSError):
            os.read(lifeline, 1)
        child.terminate()
        time.sleep(_HEAD_START)
        ending.set()

    for watch in (watch_child, watch_emulator):
        threading.Thread(target=watch, daemon=True).start()
    ending.wait()
    _signal_group(child.pid, signal.SIGTERM)
    deadline = time.monotonic() + _GRACE
    while _signal_group(child.pid, 0) and time.monotonic() < deadline:
        time.sleep(0.01)
    _signal_group(child.pid, signal.SIGKILL)
    child.wait()


def _signal_group(group: int, number: int) -> bool:
    """Signal a process group, and return whether it still has members."""
    try:
        os.killpg(group, number)
    except (ProcessLookupError, PermissionError):  # macOS gives the latter for a group of zombies
        return False
    return True


if __name__ == "__main__":
    keep(int(sys.argv[1]), int(sys.argv[2]), sys.argv[3:])
