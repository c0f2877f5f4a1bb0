"""Recorded lives as the core saw them: the input to fitting and to backtests."""

from dataclasses import dataclass, replace

import numpy as np

from solver.arrays import Bools, Columnar, Floats, Ints
from solver.policy import Wear


@dataclass(frozen=True)
class Paths(Columnar):
    """The state just after each reading, as observed (nothing imputed), sorted by life and then time."""

    life: Ints
    age: Floats  # intervals since the life was first seen
    damage: Floats  # from new
    shocks: Floats


@dataclass(frozen=True)
class Dates:
    """Where lives and their downtimes lie on the history's own clock."""

    downtime: Floats  # per downtime
    wait: Floats  # per downtime: intervals until the next. Without a schedule that is 1.
    end: Floats  # per life
    overrun: Floats  # per life: intervals from its end to the next scheduled stop, or NaN

    def take(self, downtimes: Ints | Bools, lives: Ints | slice) -> "Dates":
        return Dates(self.downtime[downtimes], self.wait[downtimes], self.end[lives], self.overrun[lives])


@dataclass(frozen=True)
class Lives:
    """Each life ends at its crossing of the threshold, at an event, or where its history stops."""

    component: Ints  # per life: an index into the history's names
    failed: Bools  # per life: it reached the threshold, or ended in a `failed` event
    joined_damage: Floats  # per life: damage that it already had when first seen
    end_age: Floats  # per life: intervals from first seen to its end
    paths: Paths
    downtime_wear: Wear  # at every downtime that a life reached without failing, sorted by life and then time
    downtime_life: Ints
    downtime_age: Floats  # intervals since the life was first seen
    unwatched: Floats  # per life: its age when the watching began. Had it failed by then, it would not be here.
    dates: Dates

    def __len__(self) -> int:
        return len(self.failed)

    def take(self, chosen: Ints) -> "Lives":
        """The chosen lives, numbered anew in that order. A life may be chosen twice."""
        path_rows, path_life = rows_of(self.paths.life, chosen)
        rows, downtime_life = rows_of(self.downtime_life, chosen)
        paths = replace(self.paths[path_rows], life=path_life)
        component, failed = self.component[chosen], self.failed[chosen]
        joined, end_age = self.joined_damage[chosen], self.end_age[chosen]
        at_downtimes = self.downtime_wear[rows], downtime_life, self.downtime_age[rows]
        dates = self.dates.take(rows, chosen)
        return Lives(component, failed, joined, end_age, paths, *at_downtimes, self.unwatched[chosen], dates)

    def owners(self, folds: int) -> Ints:
        """What is dealt whole into folds: components, or lives where too few components have failed to go round."""
        return self.component if len(np.unique(self.component[self.failed])) >= folds else np.arange(len(self))

    def staggered(self, looks: int) -> "Lives":
        """Of lives that were looked at so many times an interval: each so many times over, with every such look.

        They are the histories that other timetables would have given. Each copy counts as another component.
        """
        copies = self.take(np.repeat(np.arange(len(self)), looks)) if looks > 1 else self
        life = copies.downtime_life
        kept = (np.arange(len(life)) - np.searchsorted(life, life) + 1) % looks == life % looks
        return replace(
            copies,
            component=copies.component * looks + np.arange(len(copies)) % looks,
            downtime_wear=copies.downtime_wear[kept] if looks > 1 else copies.downtime_wear,
            downtime_life=life[kept],
            downtime_age=copies.downtime_age[kept],
            dates=copies.dates.take(kept, slice(None)),
        )


def dealt(component: Ints, failed: Bools, folds: int, seed: int) -> Ints:
    """A fold for each life. A component's lives stay together, and the failures are spread evenly."""
    _, owner = np.unique(component, return_inverse=True)
    failures = np.bincount(owner, failed)
    order = np.lexsort((np.random.default_rng(seed).random(len(failures)), -failures))
    return (np.argsort(order) % folds)[owner]


def rows_of(life: Ints, chosen: Ints) -> tuple[Ints, Ints]:
    starts = np.searchsorted(life, chosen)
    counts = np.searchsorted(life, chosen, "right") - starts
    numbers = np.repeat(np.arange(len(chosen)), counts)
    return np.arange(len(numbers)) + (starts - (np.cumsum(counts) - counts))[numbers], numbers
