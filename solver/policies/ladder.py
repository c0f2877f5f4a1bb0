"""The ratios of costs at which a policy is solved, so that any number of ratios takes a bounded number of solves.

Those of two digits are solved as they are, and so are the few others that a plant has. Any other lies between two rungs
of a ladder, and gets limits between theirs: a limit is nearly linear in the log of what a failure adds.
"""

from collections.abc import Sequence

import numpy as np

from solver.arrays import Bools, Floats

HANDFUL = 32
_RUNGS = 1 + 10 ** (np.arange(-3 * 12, 9 * 12 + 1) / 12)  # twelve for each tenfold


def is_round(ratios: Floats) -> Bools:
    digits = ratios / 10 ** (np.floor(np.log10(ratios)) - 1)
    return np.abs(digits - np.rint(digits)) < 1e-12


def between(ratios: Floats, exact: Sequence[float]) -> tuple[Floats, Floats, Floats]:
    """The solved ratios below and above each, and how far it lies towards the upper."""
    place = np.searchsorted(_RUNGS, ratios, "right").clip(1, len(_RUNGS) - 1)
    lower, upper = _RUNGS[place - 1], _RUNGS[place]
    share = np.log((ratios.clip(lower, upper) - 1) / (lower - 1)) / np.log((upper - 1) / (lower - 1))
    is_solved = is_round(ratios) | np.isin(ratios, exact)
    return np.where(is_solved, ratios, lower), np.where(is_solved, ratios, upper), np.where(is_solved, 0.0, share)
