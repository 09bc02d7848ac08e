"""Detection of a user's module that shadows one of shiftmatch's top-level packages.

Python searches a script's or notebook's own folder first, so a ``common.py`` there hides the ``common``
package. Each package is checked just before it is needed: a user's ``receiver.py`` is harmless to a program
that only uses the API. This module loads before the command handles Ctrl-C, so its imports are minimal.
"""

import os
import sys
from importlib.util import find_spec

_ROOT = os.path.dirname(os.path.dirname(os.path.realpath(__file__)))


class SubmoduleGuard:
    """An import hook that checks the packages that a submodule needs, and leaves the import to others."""

    @staticmethod
    def find_spec(name: str, *_: object, **__: object) -> None:
        if name.startswith("shiftmatch.") and name != "shiftmatch.__main__":  # which reports it in one line
            require_unshadowed("common")
        if name == "shiftmatch.demo":
            require_unshadowed("transmitter")
            require_unshadowed("channel_emulator")


def require_unshadowed(module: str) -> None:
    """Raise ModuleNotFoundError if a user's file or folder hides the module's top-level package.

    The user's module is not imported, since that would run it.
    """
    package = module.partition(".")[0]
    if not (path := _shadow_of(package)):
        return
    restart = ", and restart Python or the notebook's kernel" if package in sys.modules else ""
    raise ModuleNotFoundError(
        f"{path} hides shiftmatch's own package {package!r}. Rename it, for example to "
        f"my_{os.path.basename(path)}{restart}.",
        name=package,
        path=path,
    )


def _shadow_of(package: str) -> str | None:
    """Return the path of whatever Python would import in place of the package, if anything."""
    ours = os.path.join(_ROOT, package)
    try:
        spec = find_spec(package)
    except ValueError:  # a module that was put in sys.modules by hand
        return None
    if not (spec and os.path.isdir(ours)):
        return None
    if not (folders := list(spec.submodule_search_locations or ())):
        return spec.origin
    if spec.origin and os.path.dirname(os.path.realpath(spec.origin)) == os.path.realpath(ours):
        return None
    return None if _is_harmless(package, ours, folders) else folders[0]


def _is_harmless(package: str, ours: str, folders: list[str]) -> bool:
    """Return whether the package's modules can be imported in spite of the user's folders.

    An editable install finds them by their full names, unless a folder has a module of the same name.
    """
    modules = _names_in(ours)
    if any(not os.path.isdir(folder) or modules & _names_in(folder) for folder in folders):
        return False
    return any(finder.find_spec(f"{package}.{name}", []) for name in modules for finder in sys.meta_path)


def _names_in(folder: str) -> set[str]:
    """Return the names by which the folder's Python files and subfolders would be imported."""
    entries = (entry for entry in os.listdir(folder) if not entry.startswith("__"))
    return {name for entry in entries if (name := entry.removesuffix(".py")).isidentifier()}
