"""A stand-in for any model of wear: a chain of stages, fitted to two quantiles of a part's remaining life.

The part has a margin x left, and t steps use up a gamma variable of shape a t. So it has failed by then with the chance
Q(a t, x), Q being the upper incomplete gamma function. A large `a` is even wear, whose end is seen coming. A small one
is a life that ends out of the blue. The ratio of the median life to its tenth percentile tells which, and a stage is
that percentile, in steps.
"""

from functools import cache

import numpy as np
from scipy.special import gammainc, gammaincc, gammainccinv, gammaincinv

from solver.arrays import Floats, Ints

STAGES = np.array(
    [0.1, 0.3, 0.55, 0.8, 1.05, 1.3, 1.6, 2, 2.5, 3.1, 3.9, 5, 6.5, 8.5, 12, 17, 25, 40, 80, 250, 1500, 2e4]
)
COUNT = len(STAGES)
FAILS = COUNT  # the column of a row of moves that has the chance of failing
_SHAPES = 2.0 ** (np.arange(-8, 21) / 2)
_SPANS_A_DOUBLING, _MOST_DOUBLINGS = 12, 12
_EDGES = np.sin(np.linspace(0, np.pi / 2, 41))  # of the chances that stand for one step's wear, closest in its tail


def shapes_of(p10: Floats, p50: Floats) -> Ints:
    """Places in _SHAPES, for lives with these quantiles in steps."""
    ratios, reaches = _ratio_table()
    shapes = np.interp(p50 / p10, ratios, reaches) / p10
    return np.searchsorted(np.sqrt(_SHAPES[1:] * _SHAPES[:-1]), shapes)


def stages_of(p10: Floats) -> Floats:
    """With a fraction for the way to the next."""
    return np.interp(p10, STAGES, np.arange(COUNT)).clip(max=COUNT - 1.000001)


def spans_of(steps: Floats) -> Ints:
    """A code for each span, the same for those within a few percent."""
    most = _SPANS_A_DOUBLING * _MOST_DOUBLINGS
    return np.rint(np.log2(steps) * _SPANS_A_DOUBLING).clip(-most, most).astype(np.int64)


@cache
def moves(shape: int, span: int) -> Floats:
    """From each stage, the chance of each stage after the span, and of failing within it."""
    margins = gammainccinv(_SHAPES[shape] * STAGES, 0.1)
    used = _SHAPES[shape] * 2 ** (span / _SPANS_A_DOUBLING)
    lasts, found = gammainc(used, margins), np.zeros((COUNT, COUNT + 1))
    left = margins[:, None] - gammaincinv(used, lasts[:, None] * (_EDGES[1:] + _EDGES[:-1]) / 2)
    places = np.minimum(np.interp(left, margins, np.arange(COUNT)), np.arange(COUNT)[:, None])
    rows, below, chances = np.arange(COUNT)[:, None], places.astype(int), lasts[:, None] * np.diff(_EDGES)
    np.add.at(found, (rows, below), chances * (1 + below - places))
    np.add.at(found, (rows, below + 1), chances * (places - below))
    found[:, FAILS] = gammaincc(used, margins)
    return found


@cache
def _ratio_table() -> tuple[Floats, Floats]:
    """p50 / p10, rising, and the a p10 that gives each."""
    reaches, tried = np.geomspace(1e5, 0.01, 120), np.geomspace(1, 7, 400)
    chances = gammaincc(reaches[:, None] * tried, gammainccinv(reaches, 0.1)[:, None])
    return np.array([np.interp(0.5, own, tried) for own in chances]), reaches
