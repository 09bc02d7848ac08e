"""Builds the compiled kernel. Everything else about the package is in pyproject.toml."""

from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

kernel = Extension(
    "common.scheme._kernel",
    ["common/scheme/_kernel.pyx"],
    depends=sorted(str(path) for path in Path("common/scheme/kernel").glob("*.px?")),
    # Mirrors must agree bit for bit, whatever CFLAGS says: no fused or reordered arithmetic.
    extra_compile_args=["-ffp-contract=off", "-fno-fast-math"],
)

# Given here, because a directive at the top of a .pyx file does not reach the .pxd files.
directives = {
    "language_level": 3,
    "cdivision": True,
    "boundscheck": False,
    "wraparound": False,
    "auto_pickle": False,
}

setup(ext_modules=cythonize([kernel], build_dir="build", compiler_directives=directives))
