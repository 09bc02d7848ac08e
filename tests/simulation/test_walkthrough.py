"""The guides study.md and own-scheme.md: their commands print the figures that they show."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.slow

DOCS = Path(__file__).parents[2] / "docs"
STUDY = (DOCS / "study.md").read_text()
OWN_SCHEME = (DOCS / "own-scheme.md").read_text()


def blocks(language, page=STUDY):
    return "".join(re.findall(rf"^```{language}\n(.*?)^```", page, re.M | re.S))


def type_commands(page, folder):
    script = f'shiftmatch() {{ "$PYTHON" -m shiftmatch "$@"; }}\n{blocks("sh", page)}'
    env = os.environ | {"PYTHON": sys.executable}
    return subprocess.run(["sh", "-ec", script], cwd=folder, env=env, capture_output=True, text=True)


def sampled(text):
    """The bits, uses and share of capacity in each row of simulate's tables."""
    rows = re.findall(r"^(?:max-gain|midpoint|whole-message) (.*)", text, re.M)
    return [float(word) for row in rows for word in row.split()[:3]]


def test_the_commands_print_what_the_page_shows(tmp_path):
    run = type_commands(STUDY, tmp_path)
    assert run.returncode == 0, run.stderr
    computed = [line for line in blocks("text").splitlines() if not re.match(r"\.\.\.|scheme|max-gain", line)]
    assert len(computed) > 3 and set(computed) <= set(run.stdout.splitlines())
    assert (
        sampled(run.stdout) == pytest.approx(sampled(blocks("text")), rel=0.02)
        and len(sampled(run.stdout)) == 18
    )
    assert {path.name for path in tmp_path.iterdir()} >= {"fixed.png", "variable.png", "variable.csv"}


def test_the_guides_rule_runs_from_a_file(tmp_path):
    (tmp_path / "midpoint.py").write_text(re.search(r"^def rule.*?\n\n", OWN_SCHEME, re.M | re.S)[0])
    run = type_commands(OWN_SCHEME, tmp_path)
    assert run.returncode == 0, run.stderr
    assert len(sampled(run.stdout)) == 9
    assert sampled(run.stdout) == pytest.approx(sampled(blocks("text", OWN_SCHEME)), rel=0.02)


def test_the_guides_answers_are_what_its_code_prints(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    exec(blocks("python", OWN_SCHEME.partition("## What if")[2]), {})
    wrong, *costs = capsys.readouterr().out.split()
    assert f"**{wrong} of 200**" in OWN_SCHEME
    shown = re.findall(r"\d\.\d\d", OWN_SCHEME.rpartition("```")[2])
    assert list(map(float, costs)) == pytest.approx(list(map(float, shown)), abs=0.02)
