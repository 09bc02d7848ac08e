"""Keep scipy's linear algebra on one thread."""

import os


def use_one_thread() -> None:
    """Call this before scipy is loaded, and only from a command: it changes the whole process.

    Our matrices are small. More threads gain nothing on them, and spin on cores that trials could use.
    """
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
