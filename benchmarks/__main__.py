"""``python -m benchmarks [SECTION]...``, from the checkout."""

import platform
import tempfile
from importlib import import_module
from pathlib import Path

import click

from benchmarks.bench import CORES, Bench

SECTIONS = ("kernel", "link", "no_feedback", "page", "soak")


@click.command()
@click.argument("sections", nargs=-1, type=click.Choice(SECTIONS))
@click.option("--repeats", type=click.IntRange(1), default=3, show_default=True)
def main(sections: tuple[str, ...], repeats: int) -> None:
    """Print each figure as its median (least to greatest)."""
    print(f"{platform.machine()}, {CORES} cores, Python {platform.python_version()}; {repeats} repeats")
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(Path(folder), repeats)
        for section in sections or SECTIONS:
            import_module(f"benchmarks.{section}").run(bench)


main()
