"""Ending a child process when its parent dies, on any POSIX system.

The parent holds the only write end of a pipe, and its children inherit the read end. However the parent
ends, even by SIGKILL, the system closes the write end, and the children read end-of-file.
"""

import os
import signal

from common.shell.threads import start_daemon

LIFELINE_VARIABLE = "_SHIFTMATCH_LIFELINE"
"""The environment variable in which a parent passes the descriptor of the read end."""


def end_with_parent() -> None:
    """Arrange for this process to get SIGTERM when its parent dies, if the parent has passed it a pipe."""
    if not (number := os.environ.pop(LIFELINE_VARIABLE, None)):
        return
    descriptor = int(number)
    os.set_inheritable(descriptor, False)

    def watch() -> None:
        os.read(descriptor, 1)
        os.kill(os.getpid(), signal.SIGTERM)

    start_daemon(watch, "lifeline")
