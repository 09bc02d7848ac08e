"""The options and checks that ``send`` and ``demo`` share."""

from pathlib import Path

import click

from common.coding.lanes import MAX_LANES
from common.coding.planner import Choices
from common.scheme.code import DEFAULT_EPSILON, MAX_BITS, MAX_EPSILON, MAX_USES, MIN_EPSILON
from common.shell.command import BadInput
from common.shell.options import SEED, Number, RateType, combine
from transmitter.source import Source, SourceError

SPARSE_VARIABLE = "SHIFTMATCH_SPARSE"

coding_options = combine(
    click.option(
        "--sparse",
        is_flag=True,
        envvar=SPARSE_VARIABLE,
        help=f"Sparse feedback: far quicker, in about a hundred round trips; or set {SPARSE_VARIABLE}=1.",
    ),
    click.option("--seed", type=SEED, metavar="N", show_default="fresh", help="Of the shifts and pads."),
    click.option(
        "--lanes",
        type=click.IntRange(1, MAX_LANES),
        metavar="L",
        show_default="to suit the link",
        help="Blocks that are sent side by side.",
    ),
    click.option(
        "--block-bits",
        type=click.IntRange(1, MAX_BITS),
        metavar="K",
        show_default="to suit the link",
        help="Variable length: the bits in a block.",
    ),
    click.option(
        "--epsilon",
        type=Number(MIN_EPSILON, MAX_EPSILON),
        metavar="E",
        show_default=f"{DEFAULT_EPSILON:g}",
        help="Variable length: a block ends when one message holds all but this of the mass.",
    ),
    click.option(
        "--block-length",
        type=click.IntRange(1, MAX_USES),
        metavar="N",
        help="Fixed length: uses for a block.",
    ),
    click.option(
        "--rate",
        type=RateType(),
        metavar="R",
        help="Fixed length: bits per use (0.52), or of capacity (0.98C).",
    ),
)


def checked(choices: Choices) -> Choices:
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


def check_sendable(path: Path) -> None:
    try:
        with Source.open(path):
            pass
    except SourceError as error:
        raise BadInput(str(error)) from None
