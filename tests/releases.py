"""Earlier releases, built from git's history for tests and benchmarks."""

import io
import os
import subprocess
import sys
import tarfile
from pathlib import Path

FIRST, SECOND, THIRD = "be75d12", "5f4298d", "6ec1f73"
ROOT = Path(__file__).parents[1]


class NoHistory(Exception):
    """Git is missing, or this copy of the project does not have the release's commit."""


def unpack(commit, folder):
    """Write the commit's files into the folder."""
    try:
        archive = subprocess.run(["git", "archive", commit], cwd=ROOT, capture_output=True, check=True)
    except (OSError, subprocess.CalledProcessError):
        raise NoHistory(f"this needs git and the repository's history, with commit {commit}") from None
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as tar:
        tar.extraction_filter = lambda member, _: member  # trusted; before 3.11.4 there are no filters
        tar.extractall(folder)


def build_release(commit, folder, **environment):
    """Return the options that make the rig start the release's programs in place of today's."""
    unpack(commit, folder)
    build = [sys.executable, "setup.py", "--quiet", "build_ext", "--inplace"]
    own = {"PYTHONPATH": str(folder)}
    subprocess.run(
        build, cwd=folder, env=os.environ | own | environment, check=True, stdout=subprocess.DEVNULL
    )
    return {"env": own}
