"""Numbers and users' text, made fit to print."""

import os


def printable(text: str) -> str:
    r"""Escape whatever could move a terminal's cursor, forge a log line or fail to encode.

    >>> print(printable("né\x1b[2J\n"))
    né\x1b[2J\n
    """
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def counted(count: int, noun: str) -> str:
    """Write a number of things, with the noun in the plural if it needs to be.

    >>> counted(1, "lane"), counted(1024, "lane")
    ('1 lane', '1,024 lanes')
    """
    return f"{count:,} {noun}{'s' * (count != 1)}"


def size(count: float) -> str:
    """Write a number of bytes in binary units.

    >>> size(12), size(16384)
    ('12 B', '16.0 KiB')
    """
    if count < 1024:
        return f"{count:.0f} B"
    for unit in ("KiB", "MiB", "GiB", "TiB"):
        count /= 1024
        if count < 1024 or unit == "TiB":
            break
    return f"{count:.1f} {unit}"


def cause(error: BaseException) -> str:
    """Say what went wrong, without Python's decoration of system errors."""
    if isinstance(error, OSError) and error.strerror:
        from_system = type(error).__module__ == "builtins" and (error.errno or 0) > 0
        return os.strerror(error.errno or 0) if from_system else error.strerror
    if isinstance(error, MemoryError):
        return f"out of memory ({error})" if str(error) else "out of memory"
    return str(error) or type(error).__name__


def duration(seconds: float) -> str:
    """Write a time, more coarsely the longer it is.

    >>> duration(1.23), duration(75), duration(7500)
    ('1.2 s', '1 min 15 s', '2 h 5 min')
    """
    if seconds < 60:
        return f"{seconds:.1f} s"
    minutes, seconds = divmod(int(seconds), 60)
    return f"{minutes} min {seconds} s" if minutes < 60 else f"{minutes // 60} h {minutes % 60} min"
