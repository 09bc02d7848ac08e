"""What numpy needs before a service can rely on it."""

import ctypes
import platform
import sys

import numpy as np

_X86 = ("i386", "i486", "i586", "i686", "x86_64")
_PRECISION, _DOUBLE = 0x300, 0x200  # bits of the x87 control word


def prepare() -> None:
    if sys.platform == "linux" and platform.machine() in _X86 and sys.maxsize < 2**32:
        round_x87_to_doubles()
    # OpenBLAS takes a buffer at its first product, and ends the process if it cannot. Get that over with.
    np.ones((128, 128)) @ np.ones((128, 128))


def round_x87_to_doubles() -> None:
    """For this thread and those that it starts.

    A 32-bit numpy may round each result to 80 bits and then to 64. Now and then, that changes the last bit of
    a channel's tables, and mirrors would disagree.
    """
    libc, environment = ctypes.CDLL(None), (ctypes.c_uint16 * 32)()  # a fenv_t begins with the control word
    libc.fegetenv(environment)
    environment[0] = environment[0] & ~_PRECISION | _DOUBLE
    libc.fesetenv(environment)
