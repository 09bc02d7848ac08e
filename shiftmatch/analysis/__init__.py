"""The paper's section III, for any channel. Rates are in bits per use, and exponents in nats."""

from shiftmatch.analysis._analyze import Analysis, Exponents, analyze
from shiftmatch.analysis._mgf import phi, psi

__all__ = ["Analysis", "Exponents", "analyze", "phi", "psi"]
