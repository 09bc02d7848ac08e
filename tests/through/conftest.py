import os
import shutil
import textwrap

import pytest


@pytest.fixture
def link_file(tmp_path):
    """Write a user's file. The imports and ALPHABETS come first, so `code` starts at line 3."""

    def write(code, alphabets=(2, 2), name="link.py"):
        path = tmp_path / name
        head = f"import atexit, os, pathlib, subprocess, sys, time, numpy as np\nALPHABETS = {alphabets}\n"
        path.write_text(head + textwrap.dedent(code).lstrip("\n"))
        return path

    return write


@pytest.fixture
def needs():
    def check(program):
        if not shutil.which(program):
            give_up = pytest.fail if os.environ.get("SHIFTMATCH_TEST_EVERYTHING") else pytest.skip
            give_up(f"this test needs {program}: apt install {program}")

    return check
