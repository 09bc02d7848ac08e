"""``emulator`` and ``demo`` share these options, which describe the channel."""

from dataclasses import dataclass

import click

from channel_emulator.channel.drift import SHAPES, Drift, Shape
from channel_emulator.channel.medium import Medium, Setup
from channel_emulator.channel.noise import SteadyNoise
from common.channel import Channel, ChannelError, named
from common.scheme.code import MAX_USES
from common.scheme.model import Floats
from common.shell.command import BadInput
from common.shell.options import combine, read_channel

channel_options = combine(
    click.option(
        "--channel", default="bsc:0.1", metavar="SPEC", help="A name such as bec:0.3, or a matrix file."
    ),
    click.option(
        "--unknown",
        is_flag=True,
        envvar="SHIFTMATCH_UNKNOWN",
        help="Tell the ends the alphabets only. They learn the rest, with sparse feedback.",
    ),
    click.option(
        "--drift-to",
        envvar="SHIFTMATCH_DRIFT_TO",
        metavar="SPEC",
        help="During a transfer, move between --channel and this one.",
    ),
    click.option(
        "--drift-uses",
        type=click.IntRange(1, MAX_USES),
        envvar="SHIFTMATCH_DRIFT_USES",
        metavar="N",
        help="The uses that a ramp takes each way, or the mean stay between switches.",
    ),
    click.option(
        "--drift-shape",
        type=click.Choice(SHAPES),
        envvar="SHIFTMATCH_DRIFT_SHAPE",
        show_default=SHAPES[0],
        help="Move in straight lines, or jump at random.",
    ),
)


@dataclass(frozen=True)
class Conditions:
    """Whoever runs the channel has chosen these."""

    channel: str
    unknown: bool = False
    drift_to: str | None = None
    drift_uses: int | None = None
    drift_shape: Shape | None = None
    assume: str | None = None
    delay: float = 0.0
    """The delay is in milliseconds."""

    def setup(self) -> Setup:
        """Read the channels, or raise BadInput."""
        if self.unknown and self.assume:
            raise BadInput(
                "--unknown tells the ends of no channel, and --assume of one: give one or the other"
            )
        channel = read_channel(self.channel)
        announced = channel if self.assume is None else read_channel(self.assume)
        _check_alphabets("--assume", announced.matrix, channel)
        return Setup(self._medium(channel), None if self.unknown else announced, self.delay / 1000)

    def _medium(self, channel: Channel) -> Medium:
        if self.drift_to is None and self.drift_uses is None and self.drift_shape is None:
            return SteadyNoise(self.channel, channel)
        if self.drift_to is None or self.drift_uses is None:
            raise BadInput("a drift needs both --drift-to SPEC and --drift-uses N")
        end = _read_matrix(self.drift_to)
        _check_alphabets("--drift-to", end, channel)
        return Drift(
            self.channel, channel, self.drift_to, end, self.drift_uses, self.drift_shape or SHAPES[0]
        )


def _read_matrix(spec: str) -> Floats:
    """A named channel may have no capacity here: ``bsc:0.5`` is an outage."""
    try:
        return named.read(spec)[0] if named.is_named(spec) else read_channel(spec).matrix
    except ChannelError as error:
        raise BadInput(f"{spec}: {error}") from None


def _check_alphabets(option: str, matrix: Floats, channel: Channel) -> None:
    if matrix.shape != channel.matrix.shape:
        shapes = ["{} inputs and {} outputs".format(*each.shape) for each in (matrix, channel.matrix)]
        raise BadInput(f"{option} has {shapes[0]}, but --channel has {shapes[1]}: the alphabets must match")
