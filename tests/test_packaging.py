"""The files that carry the product to other machines."""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest
import yaml

from tests.releases import FIRST, NoHistory, unpack

ROOT = Path(__file__).parents[1]


def test_scripts_keep_their_line_feeds_under_autocrlf(tmp_path):
    if not shutil.which("git"):
        pytest.skip("needs git")
    names = [".gitattributes", "docker-entrypoint.sh", "Makefile"]
    for name in names:
        shutil.copy(ROOT / name, tmp_path)
    for command in ("init -q", "add .", "-c core.autocrlf=true checkout-index -a --prefix=windows/"):
        subprocess.run(["git", *command.split()], cwd=tmp_path, check=True)
    for name in names:
        assert b"\r" not in (tmp_path / "windows" / name).read_bytes()


def test_a_machine_without_git_has_no_history(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(NoHistory, match="needs git"):
        unpack(FIRST, tmp_path)


@pytest.mark.parametrize(
    ("name", "variables"),
    [
        ("emulator", "TOKEN CHANNEL THROUGH UNKNOWN DRIFT_TO DRIFT_USES DRIFT_SHAPE"),
        ("transmitter", "TOKEN SPARSE"),
        ("receiver", "TOKEN"),
    ],
)
def test_compose_passes_variables_on_and_relabels_nothing(name, variables):
    service = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"][name]
    wanted = [f"SHIFTMATCH_{variable}" for variable in variables.split()]
    assert service["environment"] == {variable: f"${{{variable}:-}}" for variable in wanted}
    assert service["security_opt"] == ["label=disable"]
    assert not any(volume.lower().endswith("z") for volume in service["volumes"])


@pytest.fixture
def enter():
    """Run the image's entry point as root with extra groups, on a stand-in for shiftmatch.

    The stand-in prints its user, its groups, and a file that only group 1234 may read.
    """
    if sys.platform != "linux" or os.geteuid() or not shutil.which("setpriv"):
        pytest.skip("needs Linux, root and setpriv")
    with tempfile.TemporaryDirectory() as name:  # other users cannot enter pytest's own folders
        folder = Path(name)
        (folder / "shiftmatch").write_text("#!/bin/sh\nid -u; id -G; cat device")
        (folder / "device").write_text("readable")
        os.chown(folder / "device", 4321, 1234)
        for path, mode in ((folder, 0o755), (folder / "shiftmatch", 0o755), (folder / "device", 0o040)):
            path.chmod(mode)

        def run(owner, *prefix):
            os.chown(folder, owner, owner)
            command = ["setpriv", "--groups=0,1234", *prefix, "sh", ROOT / "docker-entrypoint.sh"]
            environment = {"PATH": f"{folder}:{os.environ['PATH']}"}
            return subprocess.check_output(command, cwd=folder, env=environment, text=True).splitlines()

        yield run


def test_the_image_runs_as_the_folders_owner_with_added_groups_but_not_roots(enter):
    assert enter(1000) == ["1000", "1000 1234", "readable"]


def test_the_image_keeps_groups_that_a_user_namespace_does_not_map(enter):
    """As rootless Podman leaves them, with ``--group-add keep-groups``."""
    if subprocess.run(["unshare", "--map-root-user", "true"], capture_output=True).returncode:
        pytest.skip("needs user namespaces")
    user, _, device = enter(0, "unshare", "--map-root-user")
    assert (user, device) == ("0", "readable")
