"""Monte Carlo of the real kernel, on every core or on a Dask cluster."""

from shiftmatch.simulation._result import Result
from shiftmatch.simulation._simulate import simulate

__all__ = ["Result", "simulate"]
