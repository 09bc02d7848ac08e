"""The ``shiftmatch analyze`` command."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from pathlib import Path

import click
import numpy as np

from common.channel import Channel
from common.scheme.code import MAX_USES
from common.scheme.rate import Rate
from common.shell.command import BadInput, Command, notice, print_json
from common.shell.options import RateType, read_channel
from shiftmatch import analysis
from shiftmatch._outputs import OUTPUT_FILE, before_the_work, writing
from shiftmatch._plotting import check_plot, figure, set_title
from shiftmatch._progress import Progress, stage
from shiftmatch.analysis._analyze import USUAL_SHARES
from shiftmatch.analysis._limits import Block, check_lengths
from shiftmatch.analysis._plot import curve_rates, draw_exponents
from shiftmatch.analysis._plot_fixed import blocks_at, compute_curves, draw_rates
from shiftmatch.analysis._report import report


@click.command(cls=Command)
@click.option(
    "--channel", "spec", required=True, metavar="SPEC", help="The channel: a name such as bsc:0.1, or a file."
)
@click.option(
    "--rate",
    "rates",
    type=RateType(),
    multiple=True,
    help="The rate to study, in bits per use (0.4) or as a fraction of capacity (0.75C). Repeatable."
    "  [default: 0.1C to 0.98C]",
)
@click.option(
    "--block-length",
    "lengths",
    type=click.IntRange(1, MAX_USES),
    multiple=True,
    metavar="N",
    help="Also bound the error probability of a block of N channel uses, at each --rate. Repeatable.",
)
@click.option("--plot", type=OUTPUT_FILE, help="Draw the curves in this PNG, PDF, SVG or EPS file.")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object. An infinite exponent is null.")
def analyze(
    spec: str, rates: tuple[Rate, ...], lengths: tuple[int, ...], plot: Path | None, as_json: bool
) -> None:
    """Compute a channel's capacity, and how fast errors vanish as blocks grow.

    An error exponent E means that a block of n uses fails with a probability that falls like exp(-nE).

    \b
    Examples:
      shiftmatch analyze --channel z:0.5 --rate 0.5C --rate 0.3 --plot z.png
      shiftmatch analyze --channel bsc:0.1 --rate 0.5C --block-length 2000
    """  # noqa: D301
    if lengths and not rates:
        raise click.UsageError("--block-length needs a --rate.")
    channel = read_channel(spec)
    rates = rates or tuple(Rate(share, of_capacity=True) for share in USUAL_SHARES)
    asked = [rate.bits_per_use(channel.capacity) for rate in rates]
    if math.inf in asked:
        raise BadInput("--rate is too large")
    blocks = _read_blocks(channel, rates, lengths)
    if plot:
        with before_the_work(plot):
            check_plot(plot)

    with Progress("analyzing") as progress:
        middle = 0.5 if blocks else 1
        all_rates = asked + (curve_rates(channel) if plot else [])
        found = analysis.analyze(channel, all_rates, progress=stage(progress, 0, middle))
        groups = [
            blocks_at(rate, np.linspace(0, max(lengths), 60), lengths) for rate in asked if plot and blocks
        ]
        if blocks:
            bits, uses = np.array(blocks).T
            groups.insert(0, (bits, uses))
        curves = compute_curves(channel, groups, stage(progress, middle, 1))
    fixed = dict(zip(blocks, curves.pop(0).below_half.tolist(), strict=True)) if blocks else {}
    shown = replace(found, exponents=found.exponents[: len(asked)])
    if as_json:
        print_json(_record(channel, shown, fixed))
    else:
        click.echo(report(spec, channel, shown, fixed))
    if plot:
        with writing(plot), figure(plot, size=(11, 4.2) if curves else (6, 4)) as canvas:
            axes = canvas.subplots(1, 2 if curves else 1, squeeze=False)[0]
            draw_exponents(axes[0], channel, found.exponents[len(asked) :])
            set_title(axes[0], spec, f"C = {channel.capacity:.4g} bits", f"Ψ = {found.psi:.4g}")
            if curves:
                draw_rates(
                    axes[1], channel, dict(zip(map(str, rates), curves, strict=True)), shown.exponents[0]
                )


def _read_blocks(channel: Channel, rates: Sequence[Rate], lengths: Sequence[int]) -> list[Block]:
    try:
        check_lengths(channel, lengths)
        blocks = [(rate.block_bits(uses, channel.capacity), uses) for rate in rates for uses in lengths]
    except ValueError as error:
        raise BadInput(str(error)) from None
    carried = channel.information
    for rate in rates:
        if blocks and rate.bits_per_use(channel.capacity) > carried + 1e-9:
            notice(f"warning: rate {rate} is above I(X;Y), {carried:.4g} bits: long blocks will fail")
    return blocks


def _record(channel: Channel, found: analysis.Analysis, fixed: Mapping[Block, float]) -> dict[str, object]:
    return {
        "matrix": channel.matrix.tolist(),
        "input_pmf": channel.input_pmf.tolist(),
        "capacity": channel.capacity,
        "information": channel.information,
        "dispersion": channel.dispersion,
        "psi": found.psi,
        "exponents": [
            {name: value if math.isfinite(value) else None for name, value in asdict(point).items()}
            for point in found.exponents
        ],
        "fixed_length": [
            {"block_length": uses, "bits": bits, "below_half": value} for (bits, uses), value in fixed.items()
        ],
        "input_labels": channel.input_labels,
        "output_labels": channel.output_labels,
    }
