"""The paper's figures, redrawn from the real kernel and the analysis."""

from shiftmatch.reproduce._reproduce import reproduce

__all__ = ["reproduce"]
