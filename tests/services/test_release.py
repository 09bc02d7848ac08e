"""The three programs of the first release, built from git's history, work with today's in every mix."""

import io
import itertools
import os
import subprocess
import sys
import tarfile
from pathlib import Path

import pytest

RELEASE = "be75d12"
ROOT = Path(__file__).parents[2]


def build_release(folder, **environment):
    """The options that make the rig start the release's programs in place of today's."""
    archive = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, capture_output=True)
    if archive.returncode:
        pytest.skip("this needs the repository's history")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as tar:
        tar.extractall(folder, filter="data")
    build = [sys.executable, "setup.py", "--quiet", "build_ext", "--inplace"]
    subprocess.run(build, cwd=folder, env=os.environ | environment, check=True, stdout=subprocess.DEVNULL)
    return {"env": {"PYTHONPATH": str(folder)}}


def test_every_mix_of_releases(rig, tmp_path):
    old, path, digests = build_release(tmp_path / "release", CFLAGS="-O0 -g0"), rig.file(3000), set()
    for number, (emulators, senders, receivers) in enumerate(itertools.product([old, {}], repeat=3)):
        emulator = rig.emulator("--channel", "bec:0.2", **emulators)
        rig.inbox = tmp_path / f"inbox-{number}"
        receiver = rig.receive("--once", **receivers)
        if senders is not old and old in (emulators, receivers):
            refused = rig.send(path, "--sparse")
            assert refused.wait() == 1
            assert f"the {'emulator' if emulators is old else 'receiver'} is too old" in refused.stderr
        sender = rig.send(path, "--block-bits", 512, **senders)
        records = emulator.until("finished"), sender.until(), receiver.until()
        assert ["sparse" not in record for record in records] == [
            r is old for r in (emulators, senders, receivers)
        ]
        assert sender.wait() == receiver.wait() == 0
        assert rig.arrived(path)
        digests |= {(record["state_digest"], record["channel_uses"]) for record in records}
        emulator.popen.kill()
    assert len(digests) == 1

    rig.emulator("--unknown")
    refused = rig.receive(**old)
    assert refused.wait() == 1
    assert "the receiver is too old for an unknown channel" in refused.stderr
