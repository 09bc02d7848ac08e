"""Behaviour common to all commands: exit statuses, option parsing, results and notices."""

import io
import json
import sys
from collections import Counter
from collections.abc import Mapping
from typing import Any

import click

from common.shell import usage
from common.shell.interrupts import interruptible
from common.shell.process import FAILED
from common.shell.start import INTERRUPTED
from common.shell.threads import NO_THREAD
from common.text import printable

__all__ = ["FAILED", "INTERRUPTED", "BadInput", "Command", "notice", "print_json"]


class BadInput(click.ClickException):
    """A user's mistake, reported in one line on standard error, with exit status 2."""

    exit_code = 2

    def format_message(self) -> str:
        return printable(self.message)


class Command(click.Command):
    """The class of every command, which gives them uniform help and error messages.

    It also accepts -h, warns when a repeated option overrides itself, and exits with status 130 on Ctrl-C.
    """

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        self.context_settings.update(help_option_names=["-h", "--help"], show_default=True)

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        if ctx.resilient_parsing:  # a shell is completing the line
            return super().parse_args(ctx, args)
        values, _, order = self.make_parser(ctx).parse_args(list(args))  # parsing consumes the list
        for option, times in Counter(order).items():
            if isinstance(option, click.Option) and not (option.is_flag or option.count):
                given = values[option.name or ""]
                for text in given if option.multiple else [given]:
                    usage.check_commas(option, str(text), ctx)
                if times > 1 and not option.multiple:
                    notice(f"{option.opts[0]} is given {times} times: only the last, {given}, is used")
        try:
            return super().parse_args(ctx, args)
        except click.BadParameter as error:
            if (message := usage.in_words(error)) == error.message:
                raise
            raise click.BadParameter(message, ctx, error.param) from None

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        usage.write_options(self.get_params(ctx), ctx, formatter)
        if any(parameter.metavar == usage.CHANNEL for parameter in self.params):
            usage.write_channels(formatter)

    def invoke(self, ctx: click.Context) -> Any:
        if isinstance(sys.stdout, io.TextIOWrapper):  # the encoding may lack a file name's characters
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
    """Print a status message on standard error, with control characters escaped."""
    click.echo(printable(text), err=True)


def print_json(record: Mapping[str, object], err: bool = False) -> None:
    """Print a record as one line of JSON."""
    click.echo(json.dumps(record, allow_nan=False), err=err)
