"""Mirrors agree bit for bit, however the kernel was compiled."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
TRANSFERS = """
from common.channel import Channel
from common.coding.plan import link_code, state_of
from common.scheme import _kernel
from common.scheme.coders import model_of

print(_kernel.__file__)
for spec in ("bsc:0.1", "z:0.3", "bac:0.05:0.2", "qsc:7:0.2", "awgn:0:8"):
    model = model_of(Channel.parse(spec))
    lanes = _kernel.SendingLanes(link_code(model, 700, 1, 10**5, 1e-12), 7000, 4)
    noise = _kernel.Noise(model, 2, 0)
    while not lanes.done:
        lanes.feedback(noise.corrupt(lanes.send(lambda block, bits: _kernel.pad(3, block, bits))))
    print(lanes.uses, state_of(lanes).digest)
"""


def digests_in(folder):
    run = subprocess.run(
        [sys.executable, "-c", TRANSFERS], cwd=folder, check=True, capture_output=True, text=True
    )
    kernel, *digests = run.stdout.splitlines()
    assert Path(kernel).resolve().is_relative_to(folder.resolve())
    return digests


@pytest.mark.parametrize("flags", ["-O0", "-O3 -march=native"])
def test_another_build_gives_the_same_digests(tmp_path, flags):
    shutil.copytree(ROOT / "common", tmp_path / "common", ignore=shutil.ignore_patterns("*.so"))
    shutil.copy(ROOT / "setup.py", tmp_path)
    build = [sys.executable, "setup.py", "build_ext", "--inplace"]
    subprocess.run(build, cwd=tmp_path, env=os.environ | {"CFLAGS": f"{flags} -g0"}, check=True)
    assert digests_in(tmp_path) == digests_in(ROOT)
