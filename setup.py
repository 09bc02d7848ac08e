"""Builds the compiled modules. Everything else about the package is in pyproject.toml."""

from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

extensions = [
    Extension(
        ".".join(source.with_suffix("").parts),
        [str(source)],
        depends=sorted(str(path) for path in Path("common").rglob("*.px[di]")),
        # Mirrors must agree bit for bit, whatever CFLAGS says: no fused or reordered arithmetic.
        extra_compile_args=["-ffp-contract=off", "-fno-fast-math"],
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
