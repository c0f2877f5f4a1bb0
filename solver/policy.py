"""What every policy is given and what it answers, as columns with one row per component."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from solver.arrays import Bools, Columnar, Floats, Ints, Numbers

QUANTILES = (0.1, 0.5, 0.9)  # of the remaining life
LONGEST_LIFE = 1e9  # intervals, which keeps it finite
USUAL = 0.05  # a horizon this close to one interval, such as a day of 23 hours, counts as one
RUN_TO_FAILURE = "run to failure"

# What a failure costs each row, in planned replacements. None stands for the type's own costs throughout.
Ratios = Floats | None


@dataclass(frozen=True)
class Wear(Columnar):
    """What is known of components that have not failed. Damage is in the user's units, time in intervals."""

    damage: Floats  # from new; the filter's estimate where the level is noisy
    shocks: Floats  # the filter's estimate where they are hidden
    age: Floats
    silence: Floats  # since the newest reading
    horizon: Floats  # until the next downtime
    pace: Floats  # a row of solver.model.pace's memory each
    belief: Floats  # a row of solver.model.filters' belief each
    trends: NDArray  # a row of solver.model.trends' view each, which is empty for a type without measures

    def __len__(self) -> int:
        return len(self.damage)


@dataclass(frozen=True)
class PolicyDecision:
    replace: Bools
    limit: Floats  # the damage from which to replace, the rest being as it is


@dataclass(frozen=True)
class Outlook:
    failure_risk: Floats  # within the horizon
    remaining_life: Floats  # p10, p50 and p90 of the intervals until it fails, a row each
    blame: Floats | None = None  # how much each measure adds to the nearness of a failure, a row each


def has_reached(damage: Floats, limit: Floats) -> Bools:
    """Decimals are inexact in binary: 0.1 + 0.7 must reach 0.8."""
    return damage >= limit * (1 - 1e-12)


def horizon_of(wear: Wear) -> Floats:
    return np.where(np.abs(wear.horizon - 1) <= USUAL, 1.0, wear.horizon.clip(1e-6, 1e6))


def ratios_at(ratios: Ratios, rows: Bools | Ints) -> Ratios:
    return None if ratios is None else ratios[rows]


class Policy(Protocol):
    """Answers are finite, and each row's is the same to the bit whichever other rows come with it."""

    def decide(self, wear: Wear, ratios: Ratios = None) -> PolicyDecision: ...

    def outlook(self, wear: Wear) -> Outlook: ...

    def age_due(self, ratios: Ratios) -> Numbers | None:
        """The age at which it replaces, if nothing else has a say."""
