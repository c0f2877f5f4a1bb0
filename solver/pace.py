"""A few numbers per life that remember how fast it has worn lately. A new life's memory is all zeros."""

from numba import njit

from solver.policy import Floats

PACE_SIZE = 12


@njit(cache=True)
def remember(pace: Floats, elapsed: float, added: float, is_level: bool) -> None:
    """Take in one reading, `elapsed` intervals after the one before (0 if it is late), that added this damage."""
