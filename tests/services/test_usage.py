"""What the commands say in --help, and to a command line that is not quite right."""

import inspect
import re

import click
import pytest
from click.testing import CliRunner

from channel_emulator.options import channel_options
from common.channel import named
from common.shell.command import Command
from common.shell.usage import CHANNELS
from shiftmatch.cli import COMMANDS, main
from transmitter.options import coding_options


def run(arguments):
    return CliRunner().invoke(main, arguments, prog_name="shiftmatch")


def test_the_help_lists_every_named_channel():
    forms = named.advice("?").partition("one of ")[2].split(", ")
    assert list(CHANNELS) == [*forms, "FILE"]
    for command in ("", "demo", "emulator", "analyze", "simulate"):
        page = run(f"{command} --help").stdout
        assert all(form in page for form in forms)


@pytest.mark.parametrize("name", COMMANDS)
def test_the_help_has_whole_summaries_and_no_ranges(name):
    summary = inspect.cleandoc(main.get_command(None, name).help).partition("\n\n")[0]
    assert "".join(summary.split()) in "".join(run("--help").stdout.split())
    assert not re.search(r"\d{9}|<=x|x[<>]=|default: \(", run(f"{name} --help").stdout)


@pytest.mark.parametrize(
    ("arguments", "advice"),
    [
        ("recieve", "Did you mean 'shiftmatch receive'?"),
        ("Analyse", "Did you mean 'shiftmatch analyze'?"),
        ("transmit", "Did you mean 'shiftmatch send'?"),
        ("help", "Did you mean 'shiftmatch --help'?"),
        ("xyz", "The commands are demo, "),
        (
            "simulate --channel bsc:0.1 --block-bits 16,32",
            "repeat the option: --block-bits 16 --block-bits 32",
        ),
        ("simulate --channel bsc:0.1,z:0.5", "repeat the option: --channel bsc:0.1 --channel z:0.5"),
        ("analyze --channel bsc:0.1 --rate 0.5C,0.6C", "repeat the option: --rate 0.5C --rate 0.6C"),
        ("demo --block-bits 16,32", "takes one value"),
        ("demo --channel bsc:0.1,z:0.5", "takes one value"),
        ("demo --channel bsc:0,1", "write 0.1"),
        ("demo --delay 0,5", "write 0.5"),
        ("demo --block-length 10,000", "write 10000"),
        ("demo --block-length 0", "at least 1, not 0"),
        ("demo --epsilon 0.5", "at most 0.25, not 0.5"),
        ("demo --lanes many", "'many' is not a whole number"),
        ("demo --delay nan", "not a finite number"),
    ],
)
def test_a_slip_gets_advice(arguments, advice):
    result = run(arguments)
    assert result.exit_code == 2
    assert advice in result.stderr


def test_a_name_may_have_a_comma(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("a", "b", "a,b"):
        (tmp_path / name).write_text("0.9,0.1\n0.1,0.9\n")
    assert run("analyze --channel a,b --rate 0.5C").exit_code == 0
    assert "no such file" in run("send missing --link a,b").stderr


@pytest.mark.parametrize("flag", ["sparse", "unknown"])
@pytest.mark.parametrize(
    ("value", "printed"),
    [("0", "False"), ("false", "False"), ("off", "False"), ("", "False"), ("1", "True"), ("maybe", "")],
)
def test_a_variable_turns_a_flag_on_or_off(flag, value, printed):
    @click.command(cls=Command)
    @channel_options
    @coding_options
    def command(**options):
        click.echo(options[flag], nl=False)

    result = CliRunner().invoke(command, env={f"SHIFTMATCH_{flag.upper()}": value})
    assert (result.stdout, result.exit_code) == (printed, 0 if printed else 2)
    assert printed or f"set SHIFTMATCH_{flag.upper()} to 1 or 0" in result.stderr
