"""The ``shiftmatch`` command. Each subcommand is imported only when it is used."""

import inspect
from difflib import get_close_matches
from importlib import import_module

import click

from common.shell import usage
from shiftmatch import __version__
from shiftmatch._shadowing import require_unshadowed

COMMANDS = {
    "demo": "shiftmatch.demo.command",
    "emulator": "channel_emulator.command",
    "receive": "receiver.command",
    "send": "transmitter.command",
    "analyze": "shiftmatch.analysis.command",
    "simulate": "shiftmatch.simulation.command",
    "reproduce": "shiftmatch.reproduce.command",
}
_OTHER_WORDS = {"transmitter": "send", "help": "--help", "version": "--version"}


class LazyGroup(click.Group):
    """A click group that imports each command on demand, and suggests a name for a mistyped one."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        require_unshadowed(COMMANDS[cmd_name])
        command: click.Command = getattr(import_module(COMMANDS[cmd_name]), cmd_name)
        return command

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        if args[0] in COMMANDS or args[0].startswith("-") or ctx.resilient_parsing:
            return super().resolve_command(ctx, args)
        advice = f"The commands are {', '.join(COMMANDS)}."
        if close := get_close_matches(args[0].lower(), [*COMMANDS, *_OTHER_WORDS], n=1):
            advice = f"Did you mean '{ctx.command_path} {_OTHER_WORDS.get(close[0], close[0])}'?"
        raise click.UsageError(f"No such command {args[0]!r}. {advice}", ctx)

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        """List each command with the whole first paragraph of its help, and then the channels."""
        rows = [
            (name, inspect.cleandoc(command.help or "").partition("\n\n")[0])
            for name in COMMANDS
            if (command := self.get_command(ctx, name))
        ]
        with formatter.section("Commands"):
            formatter.write_dl(rows)
        usage.write_channels(formatter)


@click.group(cls=LazyGroup, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="shiftmatch", message="%(prog)s %(version)s")
def main() -> None:
    """Feedback coding close to capacity, for any discrete memoryless channel.

    \b
    Example:
      shiftmatch demo --channel bec:0.3
    """  # noqa: D301  # click reads \b as "do not rewrap"
