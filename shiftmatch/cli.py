"""The ``shiftmatch`` command. Each subcommand is imported only when it is used."""

from importlib import import_module

import click

from shiftmatch import __version__

COMMANDS = {
    "demo": "shiftmatch.demo.command",
    "emulator": "channel_emulator.command",
    "receive": "receiver.command",
    "send": "transmitter.command",
    "analyze": "shiftmatch.analysis.command",
    "simulate": "shiftmatch.simulation.command",
    "reproduce": "shiftmatch.reproduce.command",
}


class LazyGroup(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        command: click.Command = getattr(import_module(COMMANDS[cmd_name]), cmd_name)
        return command


@click.group(cls=LazyGroup, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="shiftmatch", message="%(prog)s %(version)s")
def main() -> None:
    """Feedback coding close to capacity, for any discrete memoryless channel.

    \b
    Example:
      shiftmatch demo --channel bec:0.3
    """
