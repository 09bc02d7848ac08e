"""Builds the compiled modules. Everything else about the package is in pyproject.toml."""

import os
import platform
import sys
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

# Mirrors must agree bit for bit, whatever CFLAGS says: no fused, reordered or 80-bit arithmetic.
flags = ["-ffp-contract=off", "-fno-fast-math"]
flags.append("-fno-wrapv")  # Python's own flags ask for wrapping, which the kernel needs nowhere
if platform.machine() in ("i386", "i486", "i586", "i686", "x86_64", "amd64") and sys.platform != "darwin":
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

modules = cythonize(extensions, build_dir="build", compiler_directives=directives)

# When a list comprehension runs out of memory, Cython 3.3's helper frees the item, and so does its caller.
# That crashes, so the helper is mended here. tests/scheme/test_allocations.py tells whether it still must be.
append = b"int result = PyList_Append(list, x);\n    "
for module in modules:
    generated = Path(module.sources[0])
    if (faulty := append + b"Py_DECREF(x);") in (code := generated.read_bytes()):
        generated.write_bytes(code.replace(faulty, append + b"if (result == 0) Py_DECREF(x);"))

setup(ext_modules=modules)
