"""The recorded lives as a supply of parts, each advised on by a policy that was not fitted on it.

A life that did not fail shows nothing past its end. From there it goes on as one of the lives that went further from
a like damage, or else a like age. Where hardly any did, the part is replaced there, as in `ledger`.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from schemas.component_type import ComponentType
from solver.arrays import Bools, Floats, Ints
from solver.backtest.ledger import FEWEST_FURTHER
from solver.downtimes.lives import Lives
from solver.downtimes.recorded import SLACK
from solver.kinds import kind_of
from solver.kinds.fleets import Advised, Positions, told
from solver.policy import Policy, Ratios, ratios_at

_NEARLY_NEW = 0.1  # of the way to failure
_MOST_DRAWN = 300  # lives for a run
_APART = 1e7  # intervals between the lives, which lie on one line of time


@dataclass(frozen=True)
class Drawn:
    """Whole lives, so many for each run. Each is shifted a little, so that its downtimes come at whole ages."""

    each: int
    end: Floats
    fails: Bools
    times: Floats  # of each downtime, with its life's number times _APART
    rows: Ints  # and its place in the record


@dataclass(frozen=True)
class Record:
    part_type: ComponentType
    lives: Lives
    policies: list[Policy]
    judge: Ints  # for each life, the policy that has not seen it

    def draw(self, runs: int, rng: Generator) -> Drawn:
        """Each run draws from its own resample of the lives, so that runs differ as much as records would."""
        lives, age = self.lives, self.lives.downtime_age
        bounds = np.searchsorted(lives.downtime_life, np.arange(len(lives) + 1))
        is_seen, stage = np.diff(bounds) > 0, kind_of(self.part_type).progress(lives.downtime_wear)
        first, last = (
            np.where(is_seen, stage[rows.clip(0, len(age) - 1)], -1) for rows in (bounds[:-1], bounds[1:] - 1)
        )
        is_new = (lives.joined_damage <= _NEARLY_NEW * self.part_type.failure_damage) & (lives.unwatched == 0)
        usable = is_seen | lives.failed
        starts = np.flatnonzero(usable & (is_new | ((is_new & is_seen).sum() < 2)))

        def whole(life: int, weights: Floats) -> tuple[float, bool, Floats, Ints]:
            rows = np.arange(bounds[life], bounds[life + 1])
            shift = round(age[rows[0]]) - age[rows[0]] if len(rows) else 0.0
            times = age[rows] + shift
            while not lives.failed[life]:
                reached = last[life]
                goes_on = np.where(lives.failed, last >= reached - SLACK, last > reached + SLACK)
                further = np.flatnonzero(goes_on & (first <= reached + SLACK))
                if len(further) < FEWEST_FURTHER:
                    return times[-1], False, times, rows
                life = rng.choice(further, p=weights[further] / weights[further].sum())
                own = np.arange(bounds[life], bounds[life + 1])
                joint = _joint(stage[own], reached, rng)
                shift, own = times[-1] - age[own[joint]], own[joint + 1 :]
                rows, times = np.append(rows, own), np.append(times, age[own] + shift)
            return max(lives.end_age[life] + shift, times.max(initial=0) + 3 * SLACK), True, times, rows

        each, found = min(10 * len(starts), _MOST_DRAWN), []
        for _ in range(runs):
            weights = rng.exponential(size=len(lives))  # the Bayesian bootstrap, which leaves no life out
            shares = weights[starts].cumsum() / weights[starts].sum()
            chosen = starts[np.searchsorted(shares, (np.arange(each) + rng.random()) / each).clip(max=len(starts) - 1)]
            found += [whole(life, weights) for life in chosen]
        end, fails, times, rows = zip(*found, strict=True)
        in_line = np.concatenate([own + number * _APART for number, own in enumerate(times)])
        return Drawn(each, np.array(end), np.array(fails), in_line, np.concatenate(rows))


def _joint(stages: Floats, reached: float, rng: Generator) -> int:
    """The downtime of another life that stands for this stage: one of the two around it, the nearer the likelier."""
    after = int(np.argmax(stages >= reached - SLACK))
    if not after:
        return 0
    return after - int(rng.random() * (stages[after] - stages[after - 1]) < stages[after] - reached)


class Replayed(Positions):
    """The seed fixes each place's sequence of lives, so that every rule meets the same. The first is in mid-life."""

    def __init__(self, record: Record, drawn: Drawn, run: Ints, ratios: Ratios, seed: tuple[int, ...]) -> None:
        self._record, self._drawn, self._run, self._ratios = record, drawn, run, ratios
        self._rng, self._new_life = np.random.default_rng(seed), kind_of(record.part_type).new_life()
        self._places, self._taken = np.arange(len(run)), np.zeros(len(run), np.int64)
        phases, self._sequences = self._rng.random(len(run)), np.zeros((0, len(run)), np.int64)
        self._life = self._next_lives()
        self._age, self.failed = np.floor(phases * drawn.end[self._life]), np.zeros(len(run), bool)

    @property
    def is_spent(self) -> Bools:
        return ~self._drawn.fails[self._life] & (self._age >= self._drawn.end[self._life] - SLACK)

    def advise(self, horizon: Floats) -> Advised:
        """By the last downtime of the record that each part has reached. Before the first, it is as new."""
        record, drawn, now = self._record, self._drawn, self._life * _APART + self._age
        found = np.searchsorted(drawn.times, now + 1e-3, "right") - 1
        is_seen = (found >= 0) & (drawn.times[found] >= self._life * _APART)
        answers = np.tile(np.array([0, 0, *self._new_life])[:, None], len(now))
        judges = record.judge[record.lives.downtime_life[drawn.rows[found]]]
        for judge in np.unique(judges[is_seen]):
            own = np.flatnonzero(is_seen & (judges == judge))
            wear, since = record.lives.downtime_wear[drawn.rows[found[own]]], (now - drawn.times[found])[own].round(3)
            wear = replace(
                wear, age=wear.age + since.clip(0), silence=wear.silence + since.clip(0), horizon=horizon[own]
            )
            answers[:, own] = told(record.policies[judge], wear, ratios_at(self._ratios, own))
        return Advised(answers[0] > 0, *answers[1:])

    def renew(self, rows: Bools) -> None:
        self._taken += rows
        self._life, self._age[rows], self.failed[rows] = self._next_lives(), 0, False

    def run(self, span: Floats) -> None:
        self._age += span
        self.failed = self._drawn.fails[self._life] & (self._age >= self._drawn.end[self._life] - SLACK)

    def _next_lives(self) -> Ints:
        if self._taken.max() >= len(self._sequences):
            more = self._run * self._drawn.each + self._rng.integers(self._drawn.each, size=len(self._run))
            self._sequences = np.vstack([self._sequences, more])
        return self._sequences[self._taken, self._places]
