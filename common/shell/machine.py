"""The amount of memory available to this process."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path, PurePosixPath


def memory(root: Path = Path("/")) -> int:
    """Return the machine's physical memory in bytes, or the container's limit if that is lower."""
    return min([os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE"), *_limits(root)])


def _limits(root: Path) -> Iterator[int]:
    """Yield the memory limits of this process's control groups, and of all their ancestors.

    In a container, only its own group may be visible, mounted as the root.
    """
    try:
        lines = (root / "proc/self/cgroup").read_text(errors="surrogateescape").splitlines()
    except OSError:
        return
    for line in lines:
        _, controllers, path = line.split(":", 2)
        if controllers and "memory" not in controllers.split(","):
            continue
        mount, file = (controllers, "memory.limit_in_bytes") if controllers else ("", "memory.max")  # v1, v2
        group = PurePosixPath(path.lstrip("/"))
        for each in (group, *group.parents):
            with contextlib.suppress(OSError, ValueError):  # "max" is no limit
                yield int((root / "sys/fs/cgroup" / mount / each / file).read_text())
