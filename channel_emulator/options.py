"""The options that describe the channel, shared by ``emulator`` and ``demo``."""

from dataclasses import dataclass
from pathlib import Path

import click

from channel_emulator.channel.drift import SHAPES, Drift, Shape
from channel_emulator.channel.medium import Medium, Setup
from channel_emulator.channel.noise import SteadyNoise
from channel_emulator.channel.through.link import OwnLink
from channel_emulator.channel.through.process import Fault
from common.channel import ChannelError, named
from common.link.peer import DEFAULT_TIMEOUT
from common.scheme.code import MAX_USES
from common.scheme.model import Floats
from common.shell.command import BadInput
from common.shell.options import EXISTING_FILE, SEED, Number, combine, read_channel

DEFAULT_CHANNEL = "bsc:0.1"
_MAX_DELAY_MS = 3_600_000

channel_options = combine(
    click.option(
        "--channel",
        envvar="SHIFTMATCH_CHANNEL",
        metavar="SPEC",
        show_default=DEFAULT_CHANNEL,
        help="The noise: a name such as bec:0.3, or a file.",
    ),
    click.option(
        "--through",
        type=EXISTING_FILE,
        envvar="SHIFTMATCH_THROUGH",
        metavar="FILE.py",
        help="Send the symbols through a link of your own, in place of --channel. The file sets "
        "ALPHABETS = (inputs, outputs), and defines transmit(x), which returns what arrived.",
    ),
    click.option(
        "--assume",
        metavar="SPEC",
        help="Have sender and receiver code for this channel, whatever the real noise is.",
    ),
    click.option(
        "--unknown",
        is_flag=True,
        envvar="SHIFTMATCH_UNKNOWN",
        help="Tell sender and receiver only how many symbols there are. They learn the noise during the "
        "transfer, with sparse feedback.",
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
        help="With --drift-to: the channel uses in one ramp, or on average between two switches.",
    ),
    click.option(
        "--drift-shape",
        type=click.Choice(SHAPES),
        envvar="SHIFTMATCH_DRIFT_SHAPE",
        show_default=SHAPES[0],
        help="With --drift-to: move steadily (ramp), or jump at random times (switch).",
    ),
    click.option(
        "--noise-seed",
        type=SEED,
        metavar="N",
        show_default="random",
        help="Fix the channel's noise, to repeat a run.",
    ),
    click.option(
        "--delay",
        type=Number(0, _MAX_DELAY_MS),
        default=0,
        metavar="MS",
        help="Add this many milliseconds to each wait for feedback, as a long link would.",
    ),
    click.option("--trace", is_flag=True, help="Log every channel use, of a file or of a --message."),
)


@dataclass(frozen=True)
class Conditions:
    """The channel's options, as the user gave them."""

    channel: str | None = None
    unknown: bool = False
    drift_to: str | None = None
    drift_uses: int | None = None
    drift_shape: Shape | None = None
    assume: str | None = None
    delay: float = 0.0
    """In milliseconds."""
    through: Path | None = None

    @property
    def learnt(self) -> bool:
        """Whether the ends must learn the channel, given only its alphabets."""
        return self.unknown or bool(self.through and self.assume is None)

    def setup(self, timeout: float = DEFAULT_TIMEOUT) -> Setup:
        """Read the channels, or start the user's link with that `timeout`. Raise BadInput on a fault."""
        if self.unknown and self.assume:
            raise BadInput(
                "--unknown announces no channel, and --assume announces one: give one or the other"
            )
        assumed = None if self.assume is None else read_channel(self.assume)
        medium = self._own_link(self.through, timeout) if self.through else self._noise()
        if assumed:
            _check_alphabets("--assume", assumed.matrix, str(self.through or "--channel"), medium.alphabets)
        return Setup(medium, None if self.learnt else assumed or medium.channel, self.delay / 1000)

    def _own_link(self, path: Path, timeout: float) -> Medium:
        for name in ("channel", "drift_to", "drift_uses", "drift_shape"):
            if getattr(self, name) is not None:
                option = "--" + name.replace("_", "-")
                raise BadInput(f"--through takes the place of {option}: give one or the other")
        try:
            return OwnLink(path, timeout)
        except Fault as fault:
            raise BadInput(f"{path} {fault}") from None

    def _noise(self) -> Medium:
        spec = DEFAULT_CHANNEL if self.channel is None else self.channel
        channel = read_channel(spec)
        if self.drift_to is None and self.drift_uses is None and self.drift_shape is None:
            return SteadyNoise(spec, channel)
        if self.drift_to is None or self.drift_uses is None:
            raise BadInput("a drift needs both --drift-to SPEC and --drift-uses N")
        end = _read_matrix(self.drift_to)
        _check_alphabets("--drift-to", end, "--channel", channel.matrix.shape)
        return Drift(spec, channel, self.drift_to, end, self.drift_uses, self.drift_shape or SHAPES[0])


def _read_matrix(spec: str) -> Floats:
    """Read a drift's matrix. A named channel may have zero capacity here: ``bsc:0.5`` is an outage."""
    try:
        return named.read(spec)[0] if named.is_named(spec) else read_channel(spec).matrix
    except ChannelError as error:
        raise BadInput(f"{spec}: {error}") from None


def _check_alphabets(option: str, matrix: Floats, real: str, sizes: tuple[int, ...]) -> None:
    if matrix.shape != sizes:
        shapes = ["{} inputs and {} outputs".format(*each) for each in (matrix.shape, sizes)]
        raise BadInput(f"{option} has {shapes[0]}, but {real} has {shapes[1]}: the alphabets must match")
