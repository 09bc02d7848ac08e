"""A user's rule in a form that can be sent to another process or machine.

A rule from a file travels as its source, and a Python callable as a cloudpickle. In both cases the process
that runs it needs no access to the user's files.
"""

import io
import marshal
import pickle
import sys
import threading
import traceback
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from types import CodeType, ModuleType

from numpy.typing import ArrayLike

from common.scheme.errors import RuleError
from common.scheme.reference import State
from common.scheme.rules import Rule, describe, scheme_name
from common.text import cause

_ON_EVERY_WORKER = {"shiftmatch", "common", *sys.stdlib_module_names}
_PICKLING = threading.Lock()  # cloudpickle's list of modules to copy is global


class PortableRule:
    """A rule that plain pickle can carry. The user's code does not run until the rule is loaded.

    Attributes
    ----------
    key : str
        A unique identifier, which survives pickling. A worker process is reused only for the same key.
    path : str or None
        The rule's file, as the user named it, or None for a Python callable.
    """

    def __init__(self, name: str, content: bytes, path: str | None = None) -> None:
        self.__name__ = name
        self.key = uuid.uuid4().hex
        self.path = path
        self._content = content
        self._location = Path(path or "").absolute()

    @classmethod
    def from_file(cls, path: str) -> "PortableRule":
        """Read a file that defines ``rule(state)``, or raise ValueError."""
        try:
            if Path(path).exists() and not Path(path).is_file():
                raise ValueError(f"cannot read the rule {path}: it is not a regular file")
            return cls(Path(path).stem, Path(path).read_bytes(), path)
        except OSError as error:
            raise ValueError(f"cannot read the rule {path}: {cause(error)}") from None

    @classmethod
    def from_callable(cls, rule: Rule) -> "PortableRule":
        """Pickle a callable with the user's code that it refers to, or raise RuleError."""
        name = scheme_name(rule)
        try:
            with _PICKLING, _copying_user_modules():
                return cls(name, _dumps(rule))
        except Exception as error:  # an object's __reduce__ may raise anything
            raise RuleError(f"rule {name} cannot be pickled ({describe(error)})") from error

    @cached_property
    def function(self) -> Rule:
        """The user's callable. The first access runs or unpickles their code, and may raise RuleError."""
        if self.path is not None:
            return self._run_file(self.path)
        try:
            rule: Rule = pickle.loads(self._content)
        except Exception as error:
            raise RuleError(f"rule {self.__name__} cannot be unpickled ({describe(error)})") from error
        return rule

    def __call__(self, state: State) -> ArrayLike:
        return self.function(state)

    def _run_file(self, path: str) -> Rule:
        """Run the source as a module. That changes `sys`, so it is for worker processes only."""
        module = ModuleType("own_rule")  # not the file's stem, which may also be the name of a library
        module.__file__ = str(self._location)
        sys.modules[module.__name__] = module
        sys.argv = [path]
        sys.path.append(str(self._location.parent))  # last, so that a random.py there hides no library
        try:
            exec(compile(self._content, path, "exec"), vars(module))
        except (Exception, SystemExit) as error:
            raise RuleError(_load_failure(path, error)) from error
        rule: Rule | None = vars(module).get("rule")
        if not callable(rule):
            raise RuleError(f"{path} must define a function rule(state), which returns each message's input")
        return rule


def _load_failure(path: str, error: BaseException) -> str:
    """Describe an exception from running the file at `path`, with the last line of that file involved."""
    lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == path]
    reason = describe(error)
    if isinstance(error, SyntaxError) and error.filename == path:
        lines = [error.lineno]
        reason = f"{type(error).__name__}: {error.msg}"
    place = f"{path}, line {lines[-1]}" if lines and lines[-1] else path
    return f"cannot load the rule ({place}): {reason}"


def _dumps(rule: Rule) -> bytes:
    """Pickle with cloudpickle, but keep the file names that it drops from code, which errors need."""
    import cloudpickle  # type: ignore[import-untyped]

    class Pickler(cloudpickle.Pickler):  # type: ignore[misc]
        def reducer_override(self, obj: object) -> object:
            if isinstance(obj, CodeType):
                return _load_code, (sys.implementation.cache_tag, marshal.dumps(obj))
            return super().reducer_override(obj)

    file = io.BytesIO()
    Pickler(file).dump(rule)
    return file.getvalue()


def _load_code(python: str, data: bytes) -> CodeType:
    if python != sys.implementation.cache_tag:
        raise ValueError(f"it was compiled by {python}, but the worker runs {sys.implementation.cache_tag}")
    code: CodeType = marshal.loads(data)
    return code


@contextmanager
def _copying_user_modules() -> Iterator[None]:
    """Make cloudpickle copy code from modules that are not installed, and not just name it.

    A worker may lack such a module, or find a version that was edited after this process imported it.
    """
    import cloudpickle

    libraries = ("site-packages", "dist-packages", f"{Path(cloudpickle.__file__).parents[1]}/")
    registered = cloudpickle.list_registry_pickle_by_value()
    modules = [
        module
        for name, module in sys.modules.copy().items()
        if type(module) is ModuleType
        and vars(module).get("__name__") == name
        and name not in registered
        and name.partition(".")[0] not in _ON_EVERY_WORKER
        and (file := str(vars(module).get("__file__"))).endswith(".py")
        and not any(folder in file for folder in libraries)
    ]
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        yield
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)
