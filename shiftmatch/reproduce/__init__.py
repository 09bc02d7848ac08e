"""The paper's figures, redrawn from simulation and analysis."""

from shiftmatch.reproduce._reproduce import reproduce

__all__ = ["reproduce"]
