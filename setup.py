"""This builds the compiled modules. Everything else about the package is in pyproject.toml."""

import os
import platform
import sys
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

x86 = platform.machine().lower() in ("i386", "i486", "i586", "i686", "x86", "x86_64", "amd64")
if x86 and sys.maxsize < 2**32:
    sys.exit(
        "shiftmatch does not support 32-bit x86, where numpy may round differently from other machines, "
        "so that the ends of a link would disagree. Use a 64-bit Python."
    )

# Mirrors must agree bit for bit, whatever CFLAGS says: no fused, reordered or 80-bit arithmetic.
flags = ["-ffp-contract=off", "-fno-fast-math"]
flags.append("-fno-math-errno")  # so that a square root is one instruction
flags.append("-fno-wrapv")  # Python's own flags ask for wrapping, which the kernel needs nowhere
if x86 and sys.platform != "darwin":
    flags += ["-msse2", "-mfpmath=sse"]
# CFLAGS replaces Python's own flags, and with them its -O.
if not any(flag.startswith("-O") for flag in os.environ.get("CFLAGS", "").split()):
    flags.append("-O3")

extensions = [
    Extension(
        ".".join(source.with_suffix("").parts),
        [str(source)],
        depends=sorted(str(path) for path in Path("common").rglob("*.px[di]")),
        extra_compile_args=flags,
    )
    for source in sorted(Path("common").rglob("*.pyx"))
]

# Given here, because a directive at the top of a .pyx file does not reach the .pxd files.
directives = {
    "language_level": 3,
    "cdivision": True,
    "boundscheck": False,
    "wraparound": False,
    "auto_pickle": False,
}

setup(ext_modules=cythonize(extensions, build_dir="build", compiler_directives=directives))
