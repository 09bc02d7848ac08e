"""A user's own common.py, transmitter.py, receiver.py or channel_emulator.py, as a file or a folder."""

import pkgutil
import subprocess
import sys
from pathlib import Path

import pytest

import shiftmatch

ROOT = Path(shiftmatch.__file__).parents[1]
SERVICES = {"transmitter": "send", "receiver": "receive", "channel_emulator": "emulator"}
SUBMODULES = [each.name for each in pkgutil.iter_modules(shiftmatch.__path__) if each.name[0] != "_"]
USERS_CODE = "print('the user\\'s module ran')\n"

# Python's two ways of finding an installed package, without whichever one this environment uses.
INSTALLS = {
    "wheel": f"sys.path.append({str(ROOT)!r})",
    "editable": f"""
from importlib.machinery import PathFinder

class Editable:
    def find_spec(name, *_):
        if name.count(".") < 2:
            return PathFinder.find_spec(name, ["/".join([{str(ROOT)!r}, *name.split(".")[:-1]])])

sys.meta_path.append(Editable)
""",
}
TRY_EACH = """
for statement in sys.argv[1:]:
    try:
        exec(statement)
        print("imported")
    except ImportError as error:
        print(error)
"""


def python(folder, *arguments):
    return subprocess.run([sys.executable, *arguments], cwd=folder, capture_output=True, text=True)


def outcomes(folder, *statements, install=None):
    program = f"import sys\n{INSTALLS.get(install, '')}{TRY_EACH}"
    run = python(folder, *["-S"] * bool(install), "-c", program, *statements)
    assert run.returncode == 0, run.stderr
    return run.stdout.splitlines()


def create(folder, relative):
    path = folder.resolve() / relative
    path.parent.mkdir(exist_ok=True)
    path.write_text(USERS_CODE)
    return folder.resolve() / Path(relative).parts[0]


def complaint(path):
    return f"{path} hides shiftmatch's own package '{path.stem}'. Rename it, for example to my_{path.name}"


@pytest.mark.parametrize("install", INSTALLS)
def test_every_name_and_submodule_names_the_file_without_running_it(tmp_path, install):
    path = create(tmp_path, "common.py")
    statements = [f"from shiftmatch import {name}" for name in (*shiftmatch.__all__, *SUBMODULES)]
    statements += [f"import shiftmatch.{name}" for name in SUBMODULES]
    assert outcomes(tmp_path, *statements, install=install) == [f"{complaint(path)}."] * len(statements)


@pytest.mark.parametrize(
    ("install", "file", "hides"),
    [
        ("wheel", "common/__init__.py", True),
        ("wheel", "common/text.py", False),
        ("editable", "common/text.py", True),
        ("editable", "common/channel.csv", False),
        ("editable", "common/mine.py", False),
    ],
)
def test_a_folder_is_refused_only_if_it_gets_in_the_way(tmp_path, install, file, hides):
    path = create(tmp_path, file)
    check = "import shiftmatch._shadowing as s; s.require_unshadowed('common'); import common.compiled"
    assert outcomes(tmp_path, check, install=install) == [f"{complaint(path)}." if hides else "imported"]


def test_a_module_that_is_already_imported_needs_a_restart(tmp_path):
    path = create(tmp_path, "common.py")
    *_, last = outcomes(tmp_path, "import shiftmatch, common", "from shiftmatch import Channel")
    assert last == f"{complaint(path)}, and restart Python or the notebook's kernel."


@pytest.mark.parametrize(
    ("package", "command"),
    [("common", "analyze"), *SERVICES.items(), ("transmitter", "demo"), ("channel_emulator", "demo")],
)
def test_the_command_names_the_file_in_one_line(tmp_path, package, command):
    path = create(tmp_path, f"{package}.py")
    run = python(tmp_path, "-m", "shiftmatch", command, "--help")
    assert (run.returncode, run.stdout, run.stderr) == (1, "", f"Error: {complaint(path)}.\n")


@pytest.mark.slow
def test_a_file_that_hides_nothing_needed_is_left_alone(tmp_path):
    create(tmp_path, "receiver.py")
    assert outcomes(tmp_path, "import shiftmatch.demo.command") == ["imported"]
    for package in SERVICES:
        create(tmp_path, f"{package}.py")
    statements = [f"import shiftmatch.{name}" for name in SUBMODULES if name != "demo"]
    assert set(outcomes(tmp_path, "from shiftmatch import *", *statements)) == {"imported"}
