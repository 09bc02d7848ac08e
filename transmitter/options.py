"""The options and checks that ``send`` and ``demo`` share."""

from pathlib import Path

import click

from common.coding.plan import MAX_LANES
from common.coding.planner import Coding
from common.scheme.code import DEFAULT_EPSILON, MAX_BITS, MAX_EPSILON, MAX_USES, MIN_EPSILON
from common.shell.command import BadInput
from common.shell.options import SEED, Number, RateType, combine
from transmitter.source import Source, SourceError

coding_options = combine(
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


def checked(coding: Coding) -> Coding:
    if (coding.block_length is None) != (coding.rate is None):
        raise BadInput("--block-length and --rate go together: give both, or neither")
    if coding.rate and (coding.block_bits or coding.epsilon):
        raise BadInput(
            "--block-bits and --epsilon are for variable length, --block-length and --rate for fixed: "
            "give one kind"
        )
    return coding


def check_sendable(path: Path) -> None:
    try:
        with Source(path):
            pass
    except SourceError as error:
        raise BadInput(str(error)) from None
