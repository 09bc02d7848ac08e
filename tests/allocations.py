"""Fails each allocation of a compiled module's calls in turn, in a process that is allowed to crash.

A scenario is a function at the top of a test file. It makes each call under test through `call`, and returns
what they came to, which must be the same every time:

    def counting(call):
        counter = call(Counter, 10)
        call(counter.add, 3)
        return call(getattr, counter, "total")

    @pytest.mark.parametrize("heap", HEAPS)
    def test_counting(heap, tmp_path):
        assert "add" in fail_each_allocation(counting, heap, tmp_path)

A call whose allocation fails must raise MemoryError, or lead to the same result. It is then made once more,
to see that what it left behind does not crash. A scenario runs once for each allocation, so keep it small.
"""

import contextlib
import ctypes
import inspect
import itertools
import json
import os
import platform
import runpy
import subprocess
import sys
from pathlib import Path

import pytest

HEAPS = ["python", "c"]

_FAILING_MALLOC = """
#include <errno.h>
#include <stddef.h>
void *__libc_malloc(size_t), *__libc_calloc(size_t, size_t), *__libc_realloc(void *, size_t);
int countdown = -1;
#define UNLESS_DUE(allocation) (countdown >= 0 && countdown-- == 0 ? (errno = ENOMEM, NULL) : allocation)
void *malloc(size_t size) { return UNLESS_DUE(__libc_malloc(size)); }
void *calloc(size_t count, size_t size) { return UNLESS_DUE(__libc_calloc(count, size)); }
void *realloc(void *old, size_t size) { return UNLESS_DUE(__libc_realloc(old, size)); }
"""
_IN_A_ROW = 4  # Python does not tell whether an allocation was reached; so many quiet ones end a call


def fail_each_allocation(scenario, heap, folder):
    """Return how often each call raised MemoryError, by its name. `heap` is Python's or C's."""
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1", "PYTHONFAULTHANDLER": "1"}
    if heap == "python":
        pytest.importorskip("_testcapi")
    elif platform.libc_ver()[0] != "glibc" or "LD_PRELOAD" in os.environ:
        pytest.skip("replacing malloc takes glibc, and no sanitizer")
    else:
        library = environment["LD_PRELOAD"] = str(folder / "malloc.so")
        compiler = ["cc", "-shared", "-fPIC", "-xc", "-", "-o", library]
        subprocess.run(compiler, input=_FAILING_MALLOC, text=True, check=True)
    child = subprocess.run(
        [sys.executable, "-m", __name__, heap, inspect.getfile(scenario), scenario.__name__],
        cwd=Path(__file__).parents[1],
        env=environment,
        capture_output=True,
        text=True,
    )
    assert child.returncode == 0, f"status {child.returncode} at {child.stdout[-100:]}\n{child.stderr}"
    return json.loads(child.stdout.splitlines()[-1])


def names_in(module):
    """The functions, classes, methods and properties that a compiled module defines."""
    ours = [value for value in vars(module).values() if getattr(value, "__module__", "") == module.__name__]
    members = (name for value in ours if isinstance(value, type) for name in vars(value))
    return {name for name in (*(value.__name__ for value in ours), *members) if not name.startswith("_")}


def _with_python_failing(nth, function, arguments):
    from _testcapi import remove_mem_hooks, set_nomemory

    set_nomemory(nth, nth + 1)
    try:
        return function(*arguments)
    finally:
        remove_mem_hooks()


def _with_c_failing(nth, function, arguments):
    countdown = ctypes.c_int.in_dll(ctypes.CDLL(None), "countdown")
    countdown.value = nth
    try:
        return function(*arguments)
    finally:
        countdown.value = -1


def _run(scenario, failing, victim, nth):
    numbers = itertools.count()

    def call(function, *arguments):
        if next(numbers) != victim:
            return function(*arguments)
        try:
            return failing(nth, function, arguments)
        except MemoryError:
            with contextlib.suppress(MemoryError, ValueError):
                function(*arguments)
            raise

    return scenario(call)


def _main(heap, path, name):
    scenario, calls = runpy.run_path(path)[name], []

    def note(function, *arguments):
        calls.append(arguments[1] if function is getattr else function.__name__)
        return function(*arguments)

    expected, raised = scenario(note), dict.fromkeys(calls, 0)
    failing = _with_python_failing if heap == "python" else _with_c_failing
    for victim, called in enumerate(calls):
        nth = quiet = 0
        while quiet < _IN_A_ROW:
            print(f"call {victim}, {called}, allocation {nth}", flush=True)
            try:
                assert _run(scenario, failing, victim, nth) == expected, "no error, and a wrong result"
                quiet += 1
            except MemoryError:
                raised[called], quiet = raised[called] + 1, 0
            nth += 1
    print(json.dumps(raised))


if __name__ == "__main__":
    _main(*sys.argv[1:])
