"""Build script for the Cython modules. The rest of the package's configuration is in pyproject.toml."""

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
flags.append("-fno-wrapv")  # Python's own flags make signed overflow wrap, which no module needs
if x86 and sys.platform != "darwin":
    flags += ["-msse2", "-mfpmath=sse"]
# Unless CFLAGS chooses otherwise: optimise, and omit the debug information that slows compilation.
chosen = {flag[:2] for flag in os.environ.get("CFLAGS", "").split()}
flags += [flag for flag in ("-O3", "-g0") if flag[:2] not in chosen]

# Cython tracks each module's .pxd and .pxi files itself. Reverse order starts the largest, the kernel, first.
extensions = [
    Extension(
        ".".join(source.with_suffix("").parts), [str(source)], depends=["setup.py"], extra_compile_args=flags
    )
    for source in sorted(Path("common").rglob("*.pyx"), reverse=True)
]

# Set here, because a directive at the top of a .pyx file does not reach the .pxd files.
directives = {
    "language_level": 3,
    "cdivision": True,
    "boundscheck": False,
    "wraparound": False,
    "auto_pickle": False,
}

if __name__ != "__mp_main__":  # Cython's worker processes import this file, unless they are forked
    jobs = min(os.cpu_count() or 1, len(extensions))
    setup(
        ext_modules=cythonize(extensions, nthreads=jobs, build_dir="build", compiler_directives=directives),
        options={"build_ext": {"parallel": jobs}},
    )
