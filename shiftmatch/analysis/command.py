"""``shiftmatch analyze``."""

import math
from dataclasses import asdict, replace
from pathlib import Path

import click

from common.channel import Channel
from common.scheme.rate import Rate
from common.shell.command import BadInput, Command, print_json
from common.shell.options import RateType, read_channel
from common.text import printable
from shiftmatch import analysis
from shiftmatch._outputs import OUTPUT_FILE, before_the_work, writing
from shiftmatch._plotting import check_plot, figure, set_title
from shiftmatch._progress import Progress
from shiftmatch.analysis._analyze import USUAL_SHARES
from shiftmatch.analysis._plot import curve_rates, draw_exponents

_SHOWN_INPUTS = 8
_ROW = "{:>10} {:>7} {:>12} {:>12} {:>12} {:>12} {:>12}"


@click.command(cls=Command)
@click.option("--channel", "spec", required=True, metavar="SPEC", help="A name such as bsc:0.1, or a file.")
@click.option(
    "--rate",
    "rates",
    type=RateType(),
    multiple=True,
    help="Bits per use (0.4) or a share of capacity (0.75C). Repeat it for more.  [default: 0.1C to 0.98C]",
)
@click.option("--plot", type=OUTPUT_FILE, help="Draw the exponents' curves in this PNG, PDF, SVG or EPS.")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object. An infinite exponent is null.")
def analyze(spec: str, rates: tuple[Rate, ...], plot: Path | None, as_json: bool) -> None:
    """Work out a channel's capacity, Ψ and error exponents.

    \b
    Example:
      shiftmatch analyze --channel z:0.5 --rate 0.5C --rate 0.3 --plot z.png
    """
    channel = read_channel(spec)
    rates = rates or tuple(Rate(share, of_capacity=True) for share in USUAL_SHARES)
    asked = [rate.bits_per_use(channel.capacity) for rate in rates]
    if math.inf in asked:
        raise BadInput("--rate is too large")
    if plot:
        with before_the_work(plot):
            check_plot(plot)

    with Progress("analyzing") as progress:
        found = analysis.analyze(channel, asked + (curve_rates(channel) if plot else []), progress=progress)
    shown = replace(found, exponents=found.exponents[: len(asked)])
    if as_json:
        print_json(_record(channel, shown))
    else:
        click.echo(_report(spec, channel, shown))
    if plot:
        with writing(plot), figure(plot) as canvas:
            axes = canvas.subplots()
            draw_exponents(axes, channel, found.exponents[len(asked) :])
            set_title(axes, spec, f"C = {channel.capacity:.4g} bits", f"Ψ = {found.psi:.4g}")


def _record(channel: Channel, found: analysis.Analysis) -> dict[str, object]:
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
    }


def _report(spec: str, channel: Channel, found: analysis.Analysis) -> str:
    inputs, outputs = channel.matrix.shape
    pmf = " ".join(f"{mass:.6g}" for mass in channel.input_pmf[:_SHOWN_INPUTS])
    if inputs > _SHOWN_INPUTS:
        pmf += " ... (--json has all)"
    if channel.information < channel.capacity - 1e-9:
        pmf += f", which carries {channel.information:.6g} bits per use"
    lines = [
        f"channel     {printable(spec)}: {inputs} inputs, {outputs} outputs",
        f"input pmf   {pmf}",
        f"capacity    {channel.capacity:.9g} bits per use",
        f"dispersion  {round(channel.dispersion, 24):.6g} bits^2",
        f"Psi         {found.psi:.6g}",
        "",
        "Error exponents, in nats per use:",
        _ROW.format("rate", "", "scheme", "quadratic", "dependence", "random", "sphere"),
        _ROW.format("(bits)", "R/C", "(Theorem 1)", "(Cor. 1)", "testing", "coding", "packing"),
    ]
    for e in found.exponents:
        values = (e.scheme, e.quadratic, e.dependence_testing, e.random_coding, e.sphere_packing)
        cells = (f"{value:.6f}" if value == 0 or 1e-4 <= value < 1e4 else f"{value:.3e}" for value in values)
        lines.append(_ROW.format(f"{e.rate:.5g}", f"{e.rate / channel.capacity:.4g}", *cells))
    if any(e.rate >= channel.capacity for e in found.exponents):
        lines.append("\nFrom capacity on, every exponent is 0: errors do not become rare.")
    return "\n".join(lines)
