"""docs/study.md, typed into a shell. tests/test_docs.py runs its Python."""

import os
import re
import subprocess
import sys
from pathlib import Path

PAGE = (Path(__file__).parents[2] / "docs" / "study.md").read_text()


def blocks(language):
    return "".join(re.findall(rf"^```{language}\n(.*?)^```", PAGE, re.M | re.S))


def test_the_commands_print_what_the_page_shows(tmp_path):
    script = f'shiftmatch() {{ "$PYTHON" -m shiftmatch "$@"; }}\n{blocks("sh")}'
    env = os.environ | {"PYTHON": sys.executable}
    run = subprocess.run(["sh", "-ec", script], cwd=tmp_path, env=env, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    printed = [line.split() for line in run.stdout.splitlines()]
    shown = [line.split() for line in blocks("text").splitlines() if line not in ("", "...")]
    assert len(shown) > 10
    for words in shown:
        if words[0] == "max-gain":  # a result, whose time per use is the machine's
            at = words.index("to") + 2
            assert words[:at] + words[at + 1 :] in [line[:at] + line[at + 1 :] for line in printed]
        else:
            assert words in printed
    assert {path.name for path in tmp_path.iterdir()} >= {"fixed.png", "variable.png", "variable.csv"}
