"""The manual's Python examples run, its links lead somewhere, and every command has help."""

import re
from pathlib import Path

import pytest
from click.testing import CliRunner

from shiftmatch.cli import COMMANDS, main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
EXAMPLES = [
    pytest.param(code, id=f"{page.name}-{number}")
    for page in PAGES
    for number, code in enumerate(re.findall(r"^```python\n(.*?)^```", page.read_text(), re.M | re.S))
]


@pytest.mark.parametrize("code", EXAMPLES)
def test_an_example_runs(code, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec(code, {"__name__": "__main__"})


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / name if name else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text().lower(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", heading).replace(" ", "-") for heading in headings]


@pytest.mark.parametrize("command", COMMANDS)
def test_help_has_an_example(command):
    result = CliRunner().invoke(main, [command, "--help"])
    assert result.exit_code == 0
    assert f"shiftmatch {command}" in result.stdout.partition("Example")[2]


def test_version():
    assert re.fullmatch(r"shiftmatch \d+\.\d+\.\d+\n", CliRunner().invoke(main, ["--version"]).stdout)


def test_every_page_is_in_the_index():
    index = (ROOT / "docs" / "README.md").read_text()
    pages = [page.relative_to(ROOT / "docs").as_posix() for page in PAGES if page.name != "README.md"]
    assert [page for page in pages if f"]({page})" not in index] == []


@pytest.mark.slow
def test_the_readmes_log_is_what_its_command_prints(rig):
    readme = (ROOT / "README.md").read_text()
    arguments, excerpt = re.search(
        r'make demo ARGS="(--message .*?)".*?```text\n(.*?)```', readme, re.S
    ).groups()
    demo = rig.run("demo", *arguments.split())
    assert demo.popen.wait() == 0
    for row in excerpt.splitlines():
        assert f"{row}\n" in demo.stderr
