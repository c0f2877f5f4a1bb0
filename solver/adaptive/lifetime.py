"""The time to failure, for the adaptive and the learned model alike.

It is log-logistic, rescaled on either side of one interval to agree with `first`, the risk of that interval, which
each model predicts by itself. `odds` are the log-logistic's own odds of failing within it.
"""

import numpy as np

from solver.arrays import Floats
from solver.compiled import compiled, inner
from solver.policy import LONGEST_LIFE, QUANTILES


@inner
def odds_of(pace: float, spread: float) -> float:
    """`pace` is one over the median life."""
    return min(max(pace ** (1 / spread), 1e-200), 1e100)


@inner
def risk_within(first: float, odds: float, stretch: float) -> float:
    """`stretch` is the factor by which the horizon multiplies the odds: the horizon to the power 1 / spread."""
    surviving = (1 + odds) / (1 + odds * stretch)
    return first * stretch * surviving if stretch < 1 else 1 - (1 - first) * surviving


@inner
def life_at(chance: float, first: float, odds: float, spread: float) -> float:
    """The intervals within which it fails with this chance: `risk_within` solved for the horizon."""
    if chance < first:
        stretch = chance / (first + (first - chance) * odds)
    else:
        stretch = 1 + (chance - first) / (1 - chance) * (1 + 1 / odds)
    return min(stretch**spread, LONGEST_LIFE)


@compiled
def risks_within(first: Floats, life: Floats, spread: Floats, horizon: Floats) -> Floats:
    found = first.copy()
    for row in np.flatnonzero(horizon != 1):
        found[row] = risk_within(first[row], odds_of(1 / life[row], spread[row]), horizon[row] ** (1 / spread[row]))
    return found


@compiled
def lives_at(first: Floats, life: Floats, spread: Floats, chances: Floats) -> Floats:
    """`chances` has a row for each part."""
    found = np.empty(chances.shape)
    for row in range(len(found)):
        odds = odds_of(1 / life[row], spread[row])
        for place, chance in enumerate(chances[row]):
            found[row, place] = life_at(chance, first[row], odds, spread[row])
    return found


def quantiles_of(first: Floats, life: Floats, spread: Floats) -> Floats:
    return lives_at(first, life, spread, np.tile(QUANTILES, (len(first), 1)))
