"""The files that carry the product to other machines."""

import shutil
import subprocess
from pathlib import Path

import pytest
import yaml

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
