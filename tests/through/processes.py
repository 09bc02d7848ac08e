"""Checks on other processes that work with or without /proc."""

import os
import subprocess
from pathlib import Path


def exists(pid):
    """Return whether a process exists, if only as a zombie."""
    try:
        os.kill(int(pid), 0)
    except ProcessLookupError:
        return False
    except PermissionError:  # macOS refuses to signal a zombie
        pass
    return True


def alive(pid):
    """Return whether a process exists and is not a zombie, which holds nothing and only awaits its parent."""
    if not Path("/proc/self/stat").exists():
        state = subprocess.run(["ps", "-o", "stat=", "-p", str(pid)], capture_output=True, text=True).stdout
        return state.strip()[:1] not in ("", "Z")
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2][0] != "Z"
    except (FileNotFoundError, ProcessLookupError):
        return False
