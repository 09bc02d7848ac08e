"""docs/study.md, typed into a shell. tests/test_docs.py runs its Python."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

PAGE = (Path(__file__).parents[2] / "docs" / "study.md").read_text()


def blocks(language):
    return "".join(re.findall(rf"^```{language}\n(.*?)^```", PAGE, re.M | re.S))


def sampled(text):
    """The bits, uses and share of capacity in each row of simulate's tables."""
    return [
        float(word) for line in text.splitlines() if line.startswith("max-gain") for word in line.split()[1:4]
    ]


def test_the_commands_print_what_the_page_shows(tmp_path):
    script = f'shiftmatch() {{ "$PYTHON" -m shiftmatch "$@"; }}\n{blocks("sh")}'
    env = os.environ | {"PYTHON": sys.executable}
    run = subprocess.run(["sh", "-ec", script], cwd=tmp_path, env=env, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    computed = [line for line in blocks("text").splitlines() if not re.match(r"\.\.\.|scheme|max-gain", line)]
    assert len(computed) > 3 and set(computed) <= set(run.stdout.splitlines())
    assert (
        sampled(run.stdout) == pytest.approx(sampled(blocks("text")), rel=0.02)
        and len(sampled(run.stdout)) == 18
    )
    assert {path.name for path in tmp_path.iterdir()} >= {"fixed.png", "variable.png", "variable.csv"}
