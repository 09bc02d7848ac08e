"""The human-readable output of ``shiftmatch analyze``."""

from collections.abc import Mapping, Sequence

from common.channel import Channel
from common.text import printable
from shiftmatch.analysis._analyze import Analysis
from shiftmatch.analysis._limits import FLOOR, Block

_SHOWN_SYMBOLS = 8
_ROW = "{:>10} {:>7} {:>12} {:>12} {:>12} {:>12} {:>12}"
_BLOCK_ROW = "{:>10} {:>10} {:>7} {:>14}"


def report(spec: str, channel: Channel, found: Analysis, fixed: Mapping[Block, float]) -> str:
    inputs, outputs = channel.matrix.shape
    pmf = _listed([f"{mass:.6g}" for mass in channel.input_pmf], " ")
    if channel.information < channel.capacity - 1e-9:
        pmf += f", which carries {channel.information:.6g} bits per use"
    lines = [
        f"channel     {printable(spec)}: {inputs} inputs, {outputs} outputs",
        *_names("inputs", channel.input_labels),
        *_names("outputs", channel.output_labels),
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
    if fixed:
        lines += ["", "Fixed length, with the paper's bound on the error probability:"]
        lines.append(_BLOCK_ROW.format("uses", "bits", "R/C", "P(S_n <= 1/2)"))
    for (bits, uses), value in fixed.items():
        bound = f"{value:.3g}" if value else f"< {FLOOR:g}"
        lines.append(_BLOCK_ROW.format(uses, bits, f"{bits / uses / channel.capacity:.4g}", bound))
    return "\n".join(lines)


def _listed(items: Sequence[str], between: str) -> str:
    return printable(between.join(items[:_SHOWN_SYMBOLS])) + " ... (--json has all)" * (
        len(items) > _SHOWN_SYMBOLS
    )


def _names(title: str, labels: Sequence[str]) -> list[str]:
    """Return a line that lists the symbols, if they have names of their own."""
    numbered = all(label == str(number) for number, label in enumerate(labels))
    return [] if numbered else [f"{title:<12}{_listed(labels, ', ')}"]
