"""Earlier releases are built from git's history, for tests and benchmarks."""

import io
import os
import subprocess
import sys
import tarfile
from pathlib import Path

FIRST, SECOND = "be75d12", "5f4298d"
ROOT = Path(__file__).parents[1]


class NoHistory(Exception):
    """This copy of the project does not have the release's commit."""


def build_release(commit, folder, **environment):
    """Return the options that make the rig start the release's programs in place of today's."""
    archive = subprocess.run(["git", "archive", commit], cwd=ROOT, capture_output=True)
    if archive.returncode:
        raise NoHistory(f"this needs the repository's history, with commit {commit}")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as tar:
        tar.extractall(folder, filter="data")
    build = [sys.executable, "setup.py", "--quiet", "build_ext", "--inplace"]
    own = {"PYTHONPATH": str(folder)}
    subprocess.run(
        build, cwd=folder, env=os.environ | own | environment, check=True, stdout=subprocess.DEVNULL
    )
    return {"env": own}
