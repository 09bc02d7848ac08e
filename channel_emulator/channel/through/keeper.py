"""This program runs a command, and sees that neither it nor what it starts outlives the emulator.

    python keeper.py LIFELINE CALLS COMMAND...

The first two are descriptors, and the command inherits the second. The lifeline is a socket to the emulator,
which the system closes even if the emulator is killed outright. The command's process group then gets
SIGTERM, and soon SIGKILL. The command could not do that for itself, as it may be stuck in compiled code.
The command's exit status goes back on the lifeline.
"""

import contextlib
import os
import signal
import subprocess
import sys
import threading
import time

_GRACE = 1.0  # seconds in which to release a device


def keep(lifeline: int, calls: int, command: list[str]) -> None:
    child = subprocess.Popen(command, pass_fds=[calls], process_group=0)
    os.close(calls)

    def signal_group(number: int) -> None:
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(child.pid, number)

    def end_with_emulator() -> None:
        with contextlib.suppress(OSError):
            os.read(lifeline, 1)
        signal_group(signal.SIGTERM)
        time.sleep(_GRACE)
        signal_group(signal.SIGKILL)

    threading.Thread(target=end_with_emulator, daemon=True).start()
    status = child.wait()
    signal_group(signal.SIGKILL)
    with contextlib.suppress(OSError):
        os.write(lifeline, str(status).encode())


if __name__ == "__main__":
    keep(int(sys.argv[1]), int(sys.argv[2]), sys.argv[3:])
