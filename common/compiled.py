"""A check that a checkout's compiled modules have been built."""

from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path


def require_compiled() -> None:
    """Raise ModuleNotFoundError, with advice, if this package is a checkout that has not been compiled.

    Python imports from the working folder before the installed copy, and ``pip install .`` leaves no
    compiled modules in that folder.
    """
    package = Path(__file__).parent
    for source in package.glob("*/*.pyx"):  # an installed package has none
        if not any(source.with_suffix(suffix).exists() for suffix in EXTENSION_SUFFIXES):
            raise ModuleNotFoundError(
                f"shiftmatch is being imported from its source in {package.parent}, where {source.name} is "
                "not compiled for this Python. Run `pip install -e .` there. Or, to use a copy that is "
                "installed, work in another folder or start Python with -P.",
                name=f"common.{source.parent.name}.{source.stem}",
            )
