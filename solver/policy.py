"""What every policy is given and what it answers, as columns with one row per component."""

from dataclasses import dataclass, fields
from typing import Protocol, Self

from solver.arrays import Bools, Floats, Ints


@dataclass(frozen=True)
class Wear:
    """What is known of components that have not failed. Damage is in the user's units, time in intervals."""

    damage: Floats  # from new; the filter's estimate where the level is noisy
    shocks: Floats  # the filter's estimate where they are hidden
    age: Floats
    silence: Floats  # since the newest reading
    horizon: Floats  # until the next downtime
    pace: Floats  # a row of solver.model.pace's memory each
    belief: Floats  # a row of solver.model.filters' belief each

    def __len__(self) -> int:
        return len(self.damage)

    def __getitem__(self, rows: Bools | Ints | slice) -> Self:
        return type(self)(*(getattr(self, field.name)[rows] for field in fields(self)))


@dataclass(frozen=True)
class Decision:
    replace: Bools
    limit: Floats  # the damage from which to replace, the rest being as it is


@dataclass(frozen=True)
class Outlook:
    failure_risk: Floats  # of reaching the threshold within the horizon
    remaining_life: Floats  # p10, p50 and p90 of the intervals until the threshold, a row each


class Policy(Protocol):
    """Answers are finite, and each row's is the same to the bit whichever other rows come with it."""

    def decide(self, wear: Wear) -> Decision: ...

    def outlook(self, wear: Wear) -> Outlook: ...
