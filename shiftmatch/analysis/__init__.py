"""Error exponents and bounds for any channel (section III of the paper).

Rates are in bits per use, and exponents in nats.
"""

from shiftmatch.analysis._analyze import Analysis, Exponents, analyze
from shiftmatch.analysis._bounds import LengthBounds, length_bounds
from shiftmatch.analysis._fixed import below_half
from shiftmatch.analysis._mgf import phi, psi
from shiftmatch.analysis._plot import plot_exponents
from shiftmatch.analysis._plot_fixed import plot_below_half

__all__ = [
    "Analysis",
    "Exponents",
    "LengthBounds",
    "analyze",
    "below_half",
    "length_bounds",
    "phi",
    "plot_below_half",
    "plot_exponents",
    "psi",
]
