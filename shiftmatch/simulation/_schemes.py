"""The values of ``simulate --scheme``: built-in names, and files that define a rule."""

import os
from collections.abc import Iterable
from pathlib import Path

import click
from click.shell_completion import CompletionItem

from common.scheme.code import SCHEMES
from common.shell import usage
from common.shell.command import BadInput
from shiftmatch.simulation._rules import PortableRule


class SchemeType(click.types.StringParamType):
    """A built-in scheme's name, or the path of a Python file."""

    def convert(self, value: str, param: click.Parameter | None, ctx: click.Context | None) -> str:
        if value in SCHEMES or os.path.lexists(value):
            return value
        if ctx:
            usage.check_commas(
                click.Option(["--scheme"], type=click.Choice(SCHEMES), multiple=True), value, ctx
            )
        if not value.endswith(".py"):
            self.fail(f"{value!r} is not one of {', '.join(SCHEMES)}, or a Python file.", param, ctx)
        return value

    def shell_complete(
        self, ctx: click.Context, param: click.Parameter, incomplete: str
    ) -> list[CompletionItem]:
        names = [CompletionItem(name) for name in SCHEMES if name.startswith(incomplete)]
        return names or [CompletionItem(incomplete, type="file")]


def read_schemes(values: Iterable[str]) -> list[str | PortableRule]:
    """Return the distinct schemes, with each file read. Two that would share a name are refused."""
    schemes: list[str | PortableRule] = []
    named: dict[str, str] = {}
    for value in values:
        try:
            scheme = value if value in SCHEMES else PortableRule.from_file(value)
        except ValueError as error:
            raise BadInput(str(error)) from None
        name = scheme if isinstance(scheme, str) else scheme.__name__
        if name not in named:
            named[name] = value
            schemes.append(scheme)
        elif not _is_same(named[name], value):
            raise BadInput(
                f"the results of {named[name]} and {value} would both be named {name}: rename a file"
            )
    return schemes


def _is_same(one: str, other: str) -> bool:
    return one == other if one in SCHEMES or other in SCHEMES else Path(one).samefile(other)
