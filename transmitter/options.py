"""The options and checks that ``send`` and ``demo`` share."""

from pathlib import Path

import click

from common.coding.choices import MAX_LANES, Choices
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
        help="How many blocks of the file are under way at once.",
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
        help="How sure that is: a block ends once the chance that it is wrong is at most E.",
    ),
    click.option(
        "--block-length",
        type=click.IntRange(1, MAX_USES),
        metavar="N",
        help="Give every block exactly N channel uses (symbols sent), sure or not. It needs --rate.",
    ),
    click.option(
        "--rate",
        type=RateType(),
        metavar="R",
        help="With --block-length: the bits in each channel use (0.3), or a share of capacity (0.6C). "
        "Try --block-length 4000 --rate 0.6C: nearer to capacity, blocks must be far longer to arrive whole.",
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
