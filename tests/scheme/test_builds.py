"""Mirrors agree bit for bit, however the kernel was compiled."""

import os
import platform
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
TRANSFERS = """
from common.channel import Channel
from common.coding.lanes import link_code, state_of
from common.scheme import _kernel
from common.scheme.code import Code
from common.scheme.coders import model_of

print(_kernel.__file__)
for spec in ("bsc:0.1", "z:0.3", "bac:0.05:0.2", "qsc:7:0.2", "awgn:0:8"):
    model = model_of(Channel.parse(spec))
    lanes = _kernel.SendingLanes(link_code(model, 700, 1, 10**5, 1e-12), 7000, 4)
    noise = _kernel.Noise(model, 2, 0)
    while not lanes.done:
        lanes.feedback(noise.corrupt(lanes.send(lambda block, bits: _kernel.pad(3, block, bits))))
    print(lanes.uses, state_of(lanes).digest)

for spec in ("bsc:0.1", "z:0.3", "awgn:0:8"):
    model = model_of(Channel.parse(spec))
    block = _kernel.Posterior(Code(model, 700, 1, epsilon=1e-12, scheme="whole-message"), 3**400)
    noise = _kernel.Noise(model, 2, 0)
    while not block.finished:
        block.shift()
        block.update(noise.corrupt(bytes([block.send()]))[0])
    print(block.uses, block.digest)

import hashlib
from common.coding.sparse.version2._predictor import Predictor

for inputs, outputs in ((2, 2), (3, 20)):
    x = bytes(byte % inputs for byte in hashlib.shake_128().digest(50_000))
    y = bytes((x[i] + x[i - 1] * x[i - 3] + (i % 500 < 50) * x[i - 20]) % outputs for i in range(len(x)))
    decisions, bits = Predictor(inputs, outputs).predict(x, y)
    print(bits, hashlib.sha256(decisions).hexdigest())
"""


def digests_in(folder):
    run = subprocess.run(
        [sys.executable, "-c", TRANSFERS], cwd=folder, check=True, capture_output=True, text=True
    )
    kernel, *digests = run.stdout.splitlines()
    assert Path(kernel).resolve().is_relative_to(folder.resolve())
    return digests


def build(folder, flags):
    shutil.copytree(ROOT / "common", folder / "common", ignore=shutil.ignore_patterns("*.so"))
    shutil.copy(ROOT / "setup.py", folder)
    if (ROOT / "build" / "common").is_dir():  # Cython then skips what is up to date
        shutil.copytree(ROOT / "build" / "common", folder / "build" / "common")
    command = [sys.executable, "setup.py", "build_ext", "--inplace"]
    subprocess.run(command, cwd=folder, env=os.environ | {"CFLAGS": f"{flags} -g0"}, check=True)


# A 32-bit compiler has no 128-bit integer, and CFLAGS may ask for x87's 80-bit arithmetic.
UNUSUAL = "-U__SIZEOF_INT128__" + " -mfpmath=387" * (
    platform.machine() == "x86_64" and sys.platform == "linux"
)


@pytest.mark.slow
@pytest.mark.timeout(1800)  # a whole build, which takes minutes on a slow or busy machine
@pytest.mark.parametrize("flags", [f"-O0 {UNUSUAL}", "-O3 -march=native"])
def test_another_build_gives_the_same_digests(tmp_path, flags):
    build(tmp_path, flags)
    assert digests_in(tmp_path) == digests_in(ROOT)


@pytest.mark.parametrize(("flags", "level"), [("-pipe -DOTHER", "-O3"), ("-g -O1", None)])
def test_the_build_is_optimised_unless_cflags_chooses_a_level(monkeypatch, flags, level):
    modules = []
    monkeypatch.chdir(ROOT)
    monkeypatch.setenv("CFLAGS", flags)
    monkeypatch.setattr("Cython.Build.cythonize", lambda extensions, **_: modules.extend(extensions) or [])
    monkeypatch.setattr("setuptools.setup", lambda **_: None)
    runpy.run_path("setup.py")
    levels = {next((flag for flag in each.extra_compile_args if flag[:2] == "-O"), None) for each in modules}
    assert levels == {level}


@pytest.mark.parametrize("machine", ["i686", "x86_64", "AMD64"])
def test_a_32_bit_python_on_x86_is_refused(monkeypatch, machine):
    monkeypatch.chdir(ROOT)
    monkeypatch.setattr("Cython.Build.cythonize", None)
    monkeypatch.setattr("setuptools.setup", None)
    monkeypatch.setattr("platform.machine", lambda: machine)
    monkeypatch.setattr("sys.maxsize", 2**31 - 1)
    with pytest.raises(SystemExit, match="does not support 32-bit x86"):
        runpy.run_path("setup.py")
