"""Results as rows of a table, which can be printed one at a time."""

from shiftmatch.simulation._result import Result


def header(result: Result) -> str:
    return "  ".join(_align(title, width) for title, width, _ in _cells(result))


def row(result: Result) -> str:
    return "  ".join(_align(text, width) for _, width, text in _cells(result))


def _align(text: str, width: int) -> str:
    return text.ljust(-width) if width < 0 else text.rjust(width)


def _cells(result: Result) -> list[tuple[str, int, str]]:
    """Each column's title, width (negative for flush left) and text."""
    count = max(len(str(result.trials)), 6)
    apart = [("erased", count, str(result.erasures)), ("undetected", max(count, 10), str(result.undetected))]
    return [
        ("scheme", -18, result.scheme),
        ("bits", 7, str(result.bits)),
        ("uses", 9, str(result.block_length or f"{result.mean_uses:.1f}")),
        ("R/C", 6, f"{result.efficiency:.4f}"),
        ("errors", count, str(result.errors)),
        *(apart if result.threshold is not None else []),
        ("error rate", 10, f"{result.error_rate:.3g}"),
        ("95% interval", 20, f"{result.error_rate_low:.3g} to {result.error_rate_high:.3g}"),
        ("ns/use", 6, f"{result.ns_per_use:.0f}"),
    ]
