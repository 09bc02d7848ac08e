"""What every command shares: exit statuses, results and notices."""

import io
import json
import sys
from collections.abc import Mapping
from typing import Any

import click

from common.text import printable

FAILED = 1
INTERRUPTED = 130


class BadInput(click.ClickException):
    """A user's mistake: one line on standard error, and exit status 2."""

    exit_code = 2

    def format_message(self) -> str:
        return printable(self.message)


class Command(click.Command):
    """A command that takes -h, and ends with status 130 on Ctrl-C."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.context_settings.update(help_option_names=["-h", "--help"], show_default=True)

    def invoke(self, ctx: click.Context) -> Any:
        if isinstance(sys.stdout, io.TextIOWrapper):  # a file's name may be in any script
            sys.stdout.reconfigure(errors="backslashreplace")
        try:
            return super().invoke(ctx)
        except KeyboardInterrupt:
            ctx.exit(INTERRUPTED)


def notice(text: str) -> None:
    """Tell the user something that is not a result."""
    click.echo(printable(text), err=True)


def print_json(record: Mapping[str, object]) -> None:
    """Print one object on one line."""
    click.echo(json.dumps(record, allow_nan=False))
