"""Monte Carlo simulation of the built-in schemes or a user's rule, on local cores or a Dask cluster."""

from shiftmatch.simulation._plot import plot_epsilons, plot_error_rates, plot_rates
from shiftmatch.simulation._result import Result
from shiftmatch.simulation._simulate import simulate

__all__ = ["Result", "plot_epsilons", "plot_error_rates", "plot_rates", "simulate"]
