"""The options and checks that ``send`` and ``demo`` share."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import click
from click.core import ParameterSource

from common.coding.choices import MAX_LANES, Choices
from common.coding.interfaces import MAX_MESSAGE
from common.scheme.code import DEFAULT_EPSILON, MAX_BITS, MAX_EPSILON, MAX_USES, MIN_EPSILON, SCHEMES
from common.shell.command import BadInput
from common.shell.options import SEED, Number, RateType, combine
from transmitter.source import Source, SourceError

SPARSE_VARIABLE = "SHIFTMATCH_SPARSE"

coding_options = combine(
    click.option(
        "--message",
        metavar="TEXT",
        help=f"Send this text (1 to {MAX_MESSAGE:,} bytes) in place of a file: as one block with no name or "
        "hash, exactly as in the paper. The emulator's log shows it being decoded.",
    ),
    click.option(
        "--scheme",
        type=click.Choice(SCHEMES),
        metavar="NAME",
        show_default=f"{SCHEMES[0]}, the paper's",
        help=f"With --message: the scheme, one of {', '.join(SCHEMES)}.",
    ),
    click.option(
        "--sparse",
        is_flag=True,
        envvar=SPARSE_VARIABLE,
        help="Send long bursts, and wait for feedback only between them. That is far quicker than waiting "
        f"after every symbol, as the paper does. {SPARSE_VARIABLE}=1 does the same.",
    ),
    click.option(
        "--seed",
        type=SEED,
        metavar="N",
        show_default="random",
        help="Fix the random numbers that sender and receiver share, to repeat a run.",
    ),
    click.option(
        "--lanes",
        type=click.IntRange(1, MAX_LANES),
        metavar="L",
        show_default="to suit the link",
        help="How many blocks of the file are sent side by side.",
    ),
    click.option(
        "--block-bits",
        type=click.IntRange(1, MAX_BITS),
        metavar="K",
        show_default="to suit the link",
        help="Cut the file into blocks of K bits. Each is sent until the receiver is sure of it.",
    ),
    click.option(
        "--epsilon",
        type=Number(MIN_EPSILON, MAX_EPSILON),
        metavar="E",
        show_default=f"{DEFAULT_EPSILON:g}",
        help="A block of variable length ends once one message holds all but E of the receiver's pseudo "
        "posterior. In trials, the paper's scheme errs less often than E, but that is not proven.",
    ),
    click.option(
        "--block-length",
        type=click.IntRange(1, MAX_USES),
        metavar="N",
        help="Give every block exactly N channel uses (symbols sent), sure or not. A file needs --rate too.",
    ),
    click.option(
        "--rate",
        type=RateType(),
        metavar="R",
        help="The bits in each channel use (0.3), or a share of capacity (0.6C). For a message, it sets the "
        "block length. A file needs both. Try --block-length 4000 --rate 0.6C: nearer to capacity, its "
        "blocks must be far longer to arrive whole.",
    ),
)


def checked(choices: Choices, files: Sequence[str | Path]) -> Choices:
    """Return the choices to plan with, or raise BadInput if they conflict with each other or the files."""
    if choices.message is not None:
        return _checked_for_message(choices, files)
    if choices.scheme:
        raise BadInput("--scheme is for a single message: give it with --message TEXT")
    if choices.sparse and (options := choices.for_lanes()):
        raise BadInput(
            f"{options[0]} is for the paper's scheme, and means nothing with sparse feedback "
            f"(--sparse, or {SPARSE_VARIABLE}): give one or the other"
        )
    if (choices.block_length is None) != (choices.rate is None):
        raise BadInput("--block-length and --rate go together: give both, or neither")
    if choices.rate and (choices.block_bits or choices.epsilon):
        raise BadInput(
            "--block-bits and --epsilon are for variable length, --block-length and --rate for fixed: "
            "give one kind"
        )
    return choices


def _checked_for_message(choices: Choices, files: Sequence[str | Path]) -> Choices:
    if files:
        raise BadInput(
            f"--message takes the place of a file, so {files[0]} cannot go with it: "
            "send the file separately, or put a message of several words in quotes"
        )
    if not 0 < (length := len(choices.message_bytes)) <= MAX_MESSAGE:
        fault = f"too long, at {length:,} bytes" if length else "empty"
        raise BadInput(f"--message is {fault}: a message has 1 to {MAX_MESSAGE:,} bytes in UTF-8")
    context = click.get_current_context(silent=True)
    if context and context.get_parameter_source("sparse") is ParameterSource.ENVIRONMENT:
        choices = replace(choices, sparse=False)  # the variable applies only to files
    for_files = {"--sparse": choices.sparse, "--lanes": choices.lanes, "--block-bits": choices.block_bits}
    if unfit := [option for option, value in for_files.items() if value]:
        raise BadInput(
            f"{unfit[0]} is for files, and --message sends one block with feedback after every use: "
            "give one or the other"
        )
    lengths = {"--block-length": choices.block_length, "--rate": choices.rate, "--epsilon": choices.epsilon}
    if len(given := [option for option, value in lengths.items() if value]) > 1:
        raise BadInput(
            f"{given[0]} and {given[1]} each decide how many uses a --message takes: give only one"
        )
    try:
        choices.message_length(capacity=8)  # the most possible; the planner checks it with the real one
    except ValueError as error:
        raise BadInput(str(error)) from None
    return choices


def check_sendable(path: Path) -> None:
    """Raise BadInput unless the path is a file that can be read."""
    try:
        with Source.open(path):
            pass
    except SourceError as error:
        raise BadInput(str(error)) from None
