"""What every command shares: exit statuses, notices, and the option types of the scheme."""

import io
import json
import math
import sys
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import click

from common.channel import Channel
from common.scheme.code import MAX_BITS, MAX_SEED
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


def read_channel(spec: str) -> Channel:
    """The channel that a SPEC on the command line names."""
    try:
        return Channel.parse(spec)
    except ValueError as error:
        raise BadInput(str(error)) from None


class Number(click.FloatRange):
    """A range of floats that, unlike click's, keeps NaN and infinity out."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> float:
        number: float = super().convert(value, param, ctx)
        if not math.isfinite(number):
            self.fail(f"{value} is not a finite number.", param, ctx)
        return number


@dataclass(frozen=True)
class Rate:
    """A rate as users write it: bits per use (``0.52``), or a share of capacity (``0.98C``)."""

    value: float
    of_capacity: bool

    def bits_per_use(self, capacity: float) -> float:
        return self.value * capacity if self.of_capacity else self.value

    def block_bits(self, uses: int, capacity: float) -> int:
        """floor(N · R), or a ValueError if no block can have that size."""
        bits = round(uses * self.bits_per_use(capacity), 9)  # so that 100 × 0.29 is 29
        if not 1 <= bits < MAX_BITS + 1:
            raise ValueError(
                f"{uses} uses at rate {self} hold {bits:.3g} bits; a block takes 1 to {MAX_BITS}"
            )
        return math.floor(bits)

    def __str__(self) -> str:
        return repr(self.value) + "C" * self.of_capacity


class RateType(click.ParamType):  # type: ignore[type-arg, unused-ignore]  # generic only in later clicks
    name = "rate"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Rate:
        text = str(value).strip().upper()
        try:
            number = float(text.removesuffix("C"))
        except ValueError:
            number = math.nan
        if not 0 <= number < math.inf:
            self.fail(
                f"{value!r} is neither bits per use (0.52) nor a share of capacity (0.98C).", param, ctx
            )
        return Rate(number, text.endswith("C"))


SEED = click.IntRange(0, MAX_SEED)
