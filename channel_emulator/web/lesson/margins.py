"""Formatting of sampled figures, with only the digits that the sample supports."""

import math


def of_share(share: float, trials: int) -> float:
    """Return the half-width of a 95% interval, by Agresti and Coull's rule, which also suits rare events."""
    padded = (share * trials + 2) / (trials + 4)
    return 2 * math.sqrt(padded * (1 - padded) / (trials + 4))


def percentage(share: float, margin: float) -> str:
    """Format a probability as a percentage, with its margin unless it is exact.

    >>> percentage(0.769, 0.0084), percentage(0.775, 0), percentage(0, 0.0003), percentage(2e-9, 0)
    ('77 ± 1%', '77.5%', '< 0.03%', '2.0e−9')
    """
    if not margin:
        if 0 < share < 1e-4:
            return f"{share:.1e}".replace("e-0", "e-").replace("-", "−")
        return f"{100 * share:.{2 if share < 0.1 else 3}g}%"
    if min(share, 1 - share) < margin:
        bound = 100 * (min(share, 1 - share) + margin)
        bound = _rounded_up(bound, -math.floor(math.log10(bound)))
        return f"< {bound:g}%" if share < 0.5 else f"> {100 - bound:g}%"
    return (
        f"{known_digits(100 * share, 100 * margin)} ± {_rounded_up(100 * margin, _places(100 * margin)):g}%"
    )


def known_digits(value: float, margin: float) -> str:
    """Round a value to the last decimal place that its margin leaves meaningful.

    >>> known_digits(9.4123, 0.08), known_digits(63.4, 12)
    ('9.4', '60')
    """
    places = _places(margin) if margin else 0
    return f"{round(value, places):.{max(places, 0)}f}"


def _places(margin: float) -> int:
    """Return the decimal place in which the margin is at most three units."""
    return math.floor(math.log10(3 / margin))


def _rounded_up(value: float, places: int) -> float:
    return math.ceil(round(value * 10.0**places, 9)) / 10.0**places
