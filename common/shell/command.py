"""What every command shares: exit statuses, results and notices."""

import io
import json
import sys
from collections import Counter
from collections.abc import Mapping
from typing import Any

import click

from common.shell.interrupts import interruptible
from common.shell.process import FAILED
from common.shell.start import INTERRUPTED
from common.shell.threads import NO_THREAD
from common.text import printable

__all__ = ["FAILED", "INTERRUPTED", "BadInput", "Command", "notice", "print_json"]


class BadInput(click.ClickException):
    """A user's mistake: one line on standard error, and exit status 2."""

    exit_code = 2

    def format_message(self) -> str:
        return printable(self.message)


class Command(click.Command):
    """A command that takes -h, points out an option that is overruled, and ends with status 130 on Ctrl-C."""

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.context_settings.update(help_option_names=["-h", "--help"], show_default=True)

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        given = list(args)  # parsing uses the list up
        rest = super().parse_args(ctx, args)
        if not ctx.resilient_parsing:
            values, _, order = self.make_parser(ctx).parse_args(given)
            for option, times in Counter(order).items():
                if times > 1 and _keeps_one_value(option):
                    last = values[option.name or ""]
                    notice(f"{option.opts[0]} is given {times} times: only the last, {last}, is used")
        return rest

    def invoke(self, ctx: click.Context) -> Any:
        if isinstance(sys.stdout, io.TextIOWrapper):  # a file's name may be in any script
            sys.stdout.reconfigure(errors="backslashreplace")
        try:
            with interruptible():
                return super().invoke(ctx)
        except KeyboardInterrupt:
            ctx.exit(INTERRUPTED)
        except RuntimeError as error:
            if "can't start new thread" in str(error):
                raise MemoryError(NO_THREAD) from None
            raise


def notice(text: str) -> None:
    """Tell the user something that is not a result."""
    click.echo(printable(text), err=True)


def print_json(record: Mapping[str, object], err: bool = False) -> None:
    """Print one object on one line."""
    click.echo(json.dumps(record, allow_nan=False), err=err)


def _keeps_one_value(option: click.Parameter) -> bool:
    return isinstance(option, click.Option) and not (option.multiple or option.is_flag or option.count)
