"""Fitting a type's model to recorded lives. Start at `selection`."""

from solver.fitting.selection import Fit, fit, refit

__all__ = ["Fit", "fit", "refit"]
