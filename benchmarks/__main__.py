"""``python -m benchmarks [SECTION]...``, from the checkout."""

import platform
import tempfile
from importlib import import_module
from pathlib import Path

import click

from benchmarks.bench import CORES, Bench

SECTIONS = (
    "kernel",
    "link",
    "sparse",
    "memory",
    "channels",
    "links",
    "no_feedback",
    "break_even",
    "page",
    "soak",
)


@click.command()
@click.argument("sections", nargs=-1, type=click.Choice(SECTIONS))
@click.option("--repeats", type=click.IntRange(1), default=3, show_default=True)
def main(sections: tuple[str, ...], repeats: int) -> None:
    """Print each figure as its median (lowest–highest)."""
    print(f"{platform.machine()}, {CORES} cores, Python {platform.python_version()}; {repeats} repeats")
    with tempfile.TemporaryDirectory() as folder:
        bench = Bench(Path(folder), repeats)
        for section in sections or SECTIONS:
            before = _ticks()
            import_module(f"benchmarks.{section}").run(bench)
            spent = [now - then for now, then in zip(_ticks(), before, strict=True)]
            print(f"\n({spent[7] / sum(spent):.1%} of that time was stolen by other machines)")


def _ticks() -> list[int]:
    """What the processors have spent their time on, by Linux's count. The last is steal."""
    return [int(count) for count in Path("/proc/stat").read_text().split()[1:9]]


main()
