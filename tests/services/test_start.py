"""How a command starts: Ctrl-C while it loads, a checkout that is not compiled, and repeated options."""

import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import click
import pytest
from click.testing import CliRunner

import shiftmatch
from common.shell.command import Command
from shiftmatch.cli import COMMANDS, main

ROOT = Path(__file__).parents[2]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
SCRIPT = "from {0} import {1}; {1}()".format(*PROJECT["scripts"]["shiftmatch"].split(":"))
CTRL_C = """
import runpy, signal, sys

def press():
    signal.raise_signal(signal.SIGINT)

def disguised():
    try:
        press()
    except KeyboardInterrupt:
        raise ImportError("as a compiled library does") from None

class in_a_finalizer:
    __del__ = lambda self: press()

class Finger:
    def find_spec(self, name, *_):
        if name == "{module}":
            sys.meta_path.remove(self)
            {how}()

signal.signal(signal.SIGINT, signal.default_int_handler)
sys.meta_path.insert(0, Finger())
"""


def python(*arguments, **options):
    return subprocess.run([sys.executable, *arguments], capture_output=True, text=True, timeout=60, **options)


def as_main(package):
    return f"runpy.run_module({package!r}, run_name='__main__')"


@pytest.mark.parametrize(
    ("program", "arguments", "module", "how"),
    [
        (SCRIPT, "analyze", "click", "press"),
        (SCRIPT, "analyze", "numpy", "disguised"),
        *((as_main(package), "", "numpy", "press") for package in ("transmitter", "receiver")),
        (as_main("shiftmatch"), "send", "numpy", "in_a_finalizer"),
        (as_main("channel_emulator"), "", "uvloop", "disguised"),
        *(
            pytest.param(
                SCRIPT, "analyze --channel bsc:0.1 --plot plot.png", "matplotlib", how, marks=pytest.mark.slow
            )
            for how in ("press", "disguised", "in_a_finalizer")
        ),
    ],
)
def test_ctrl_c_during_start_up_is_quiet(program, arguments, module, how, tmp_path):
    run = python("-c", CTRL_C.format(module=module, how=how) + program, *arguments.split(), cwd=tmp_path)
    assert (run.returncode, run.stderr) == (130, "")


def test_a_checkout_that_is_not_compiled_says_what_to_do(tmp_path):
    for package in ("common", "receiver", "shiftmatch"):
        shutil.copytree(ROOT / package, tmp_path / package, ignore=shutil.ignore_patterns("*.so"))
    command, program = (
        python(*arguments, cwd=tmp_path)
        for arguments in (["-m", "receiver"], ["-c", "from shiftmatch import Encoder"])
    )
    assert command.returncode == program.returncode == 1
    assert len(command.stderr.splitlines()) == 1
    for run in (command, program):
        assert "pip install -e ." in run.stderr.splitlines()[-1]


def test_every_public_name_can_be_imported():
    assert all(getattr(shiftmatch, name).__name__ == name for name in shiftmatch.__all__)
    assert set(dir(shiftmatch)) >= set(shiftmatch.__all__)
    assert not hasattr(shiftmatch, "Missing")


def test_the_version_is_the_same_everywhere():
    assert CliRunner().invoke(main, "--version").stdout == f"shiftmatch {shiftmatch.__version__}\n"
    assert "version" in PROJECT["dynamic"]


@pytest.mark.parametrize(
    ("arguments", "notices"),
    [
        ("--seed 1 --size 1 --size 2 --json --json a a", ""),
        ("--seed 1 a --seed=2 -s3", "--seed is given 3 times: only the last, 3, is used\n"),
        ("--seed --seed -- --seed", ""),
    ],
)
def test_an_option_that_is_overruled_gets_a_notice(arguments, notices):
    @click.command(cls=Command)
    @click.argument("files", nargs=-1)
    @click.option("--seed", "-s")
    @click.option("--size", multiple=True)
    @click.option("--json", is_flag=True)
    def command(**_):
        pass

    result = CliRunner().invoke(command, arguments)
    assert (result.exit_code, result.stderr) == (0, notices)


@pytest.mark.parametrize("name", COMMANDS)
def test_every_command_behaves_as_one(name):
    assert isinstance(main.get_command(None, name), Command)
