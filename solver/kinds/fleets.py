"""Parts that are moved on by their model, while somebody else decides when they are replaced."""

import math
from abc import ABC, abstractmethod
from dataclasses import fields, replace
from itertools import islice
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from solver.adaptive.stepping import step_by_pace
from solver.arrays import Bools, Floats, Ints
from solver.downtimes.stepping import draw_parts_like, step_by_shocks
from solver.kinds.by_age import ByAge
from solver.kinds.by_measures import ByMeasures
from solver.kinds.by_pace import ByPace
from solver.kinds.kind import Futures, ModelKind
from solver.learned.prediction import new_signals
from solver.learned.renewals import renewals
from solver.model.ratios import urgency
from solver.model.sampling import draw_parts
from solver.policy import Policy, Ratios, Wear, ratios_at

_NEW_LIVES, _LONGEST = 2000, 2000  # that are drawn of a learned model; and intervals, to which they are followed
_MISJUDGED = 0.3  # the spread of the log of a foreseen time about the true one
_P10_TO_P50 = math.log(math.log(0.5) / math.log(0.9))  # of the log of a Weibull life, times its shape


class Advised(NamedTuple):
    """What the advisories say."""

    replace: Bools
    risk: Floats
    life_p10: Floats
    life_p50: Floats


def told(policy: Policy, wear: Wear, ratios: Ratios) -> Advised:
    outlook = policy.outlook(wear)
    return Advised(policy.decide(wear, ratios).replace, outlook.failure_risk, *outlook.remaining_life.T[:2])


class Positions(ABC):
    """Places for parts of one type. Times are in intervals, and a failed part stays until it is renewed."""

    failed: Bools

    @property
    def is_spent(self) -> Bools:
        """Those that must come out now, though they have not failed."""
        return np.zeros(len(self.failed), bool)

    @abstractmethod
    def advise(self, horizon: Floats) -> Advised: ...

    @abstractmethod
    def renew(self, rows: Bools) -> None: ...

    @abstractmethod
    def run(self, span: Floats) -> None: ...


def modelled(
    policy: Policy, kind: ModelKind, wear: Wear, failed: Bools, ratios: Ratios, rows: Ints, rng: Generator
) -> Positions:
    """A draw of these rows."""
    if isinstance(kind, ByMeasures):
        return _Measured(policy, kind, wear, failed, ratios, rows, rng)
    if isinstance(kind, ByAge):
        return _Aging(policy, kind, wear[rows], failed[rows], ratios_at(ratios, rows), rng)
    return _Wearing(policy, kind, wear[rows], failed[rows], ratios_at(ratios, rows), rng)


class _Aging(Positions):
    def __init__(self, policy: Policy, kind: ByAge, wear: Wear, failed: Bools, ratios: Ratios, rng: Generator) -> None:
        self._policy, self._life, self._wear, self._ratios, self._rng = policy, kind.life, wear, ratios, rng
        self.failed = failed

    def advise(self, horizon: Floats) -> Advised:
        return told(self._policy, replace(self._wear, horizon=horizon), self._ratios)

    def renew(self, rows: Bools) -> None:
        self._wear.age[rows], self.failed[rows] = 0, False

    def run(self, span: Floats) -> None:
        self.failed = self.failed | (self._rng.random(len(self.failed)) < self._life.risk(self._wear.age, span))
        self._wear = replace(self._wear, age=self._wear.age + span)


class _Wearing(Positions):
    def __init__(
        self, policy: Policy, kind: ModelKind, wear: Wear, failed: Bools, ratios: Ratios, rng: Generator
    ) -> None:
        self._policy, self._type, self._wear, self._ratios, self._rng = policy, kind.part_type, wear, ratios, rng
        self._by_pace, self._owed = isinstance(kind, ByPace) and bool(self._type.adaptive), np.zeros(len(wear))
        self.failed, self._parts = failed, draw_parts_like(self._type, rng, wear)

    def advise(self, horizon: Floats) -> Advised:
        return told(self._policy, replace(self._wear, horizon=horizon), self._ratios)

    def renew(self, rows: Bools) -> None:
        for field in fields(Wear):
            getattr(self._wear, field.name)[rows] = field.name == "horizon"
        self._owed[rows] = 0
        new = draw_parts(self._type, self._rng, int(rows.sum()))
        self._parts.rate[rows], self._parts.mean_shock[rows], self.failed[rows] = new.rate, new.mean_shock, False

    def run(self, span: Floats) -> None:
        if not self._by_pace:
            self._become(step_by_shocks(self._type, self._rng, self._parts, self._wear, span))  # type: ignore[arg-type]
            return
        self._owed += span  # that model is of whole intervals, so what is left over is carried on
        while (moves := self._owed >= 0.5).any():
            later = step_by_pace(self._type, self._rng, self._wear[moves])
            for field in fields(Wear):
                getattr(self._wear, field.name)[moves] = getattr(later, field.name)
            self._owed -= moves
            self._become(self._wear)

    def _become(self, wear: Wear) -> None:
        self._wear, self.failed = wear, self.failed | (wear.damage >= self._type.failure_damage * (1 - 1e-12))
        wear.damage[self.failed] = 0


class _Measured(Positions):
    """The learned model cannot make up measures, so it draws when each life is called in or fails.

    Advisories after the first are stand-ins: Weibull lives that end a margin after that time, which each misjudges.
    """

    def __init__(
        self, policy: Policy, kind: ByMeasures, wear: Wear, failed: Bools, ratios: Ratios, rows: Ints, rng: Generator
    ) -> None:
        part_type, count = kind.part_type, len(rows)
        self._first: tuple[Wear, Ratios] | None = wear[rows], ratios_at(ratios, rows)
        self._policy, self._rng, self.failed = policy, rng, failed[rows]
        self._ends, self._caught = _endings(kind.futures(policy, wear, rows, ratios, rng), count, 0)
        some = ratios_at(ratios, rng.choice(rows, _NEW_LIVES))
        new = np.repeat(new_signals(kind.settings), _NEW_LIVES, axis=0), np.zeros(_NEW_LIVES), np.ones(_NEW_LIVES, bool)
        futures = renewals(kind.settings, *new, policy.age_due(some), urgency(part_type, some), rng)
        self._new = _endings(futures, _NEW_LIVES, 1)
        p10, p50 = kind.new_life()
        self._shape = float(np.clip(_P10_TO_P50 / math.log(max(p50 / max(p10, 1e-9), 1.01)), 1.5, 4))
        # A part is due when a failure's risk costs as much in an interval as its replacements do.
        extra = max(part_type.cost_failure / part_type.cost_preventive - 1, 1e-9)
        self._margin = (math.log(2) / min(1 / (extra * p50), 0.5)) ** (1 / self._shape)
        self._bias, self._beyond = np.ones(count), np.zeros(count)
        self._draw(np.ones(count, bool))

    def advise(self, horizon: Floats) -> Advised:
        if self._first:
            return told(self._policy, replace(self._first[0], horizon=horizon), self._first[1])
        median, overdue = self._ends.clip(0) * self._bias + self._margin, (-self._ends).clip(0)
        passed = (overdue / median) ** self._shape
        risk = 1 - 0.5 ** (((overdue + horizon) / median) ** self._shape - passed)
        p10, p50 = (median * (passed - math.log2(left)) ** (1 / self._shape) - overdue for left in (0.9, 0.5))
        return Advised(self._caught & (self._ends < horizon - 0.5), risk, p10, p50)

    def renew(self, rows: Bools) -> None:
        drawn = self._rng.integers(_NEW_LIVES, size=rows.sum())
        self._ends[rows], self._caught[rows], self.failed[rows] = self._new[0][drawn], self._new[1][drawn], False
        self._draw(rows)

    def run(self, span: Floats) -> None:
        self._first, self._ends = None, self._ends - span
        self.failed = self.failed | (self._ends + self._caught * self._beyond < 0)

    def _draw(self, rows: Bools) -> None:
        self._bias[rows] = self._rng.lognormal(0, _MISJUDGED, rows.sum())
        self._beyond[rows] = (
            self._margin * self._rng.weibull(self._shape, rows.sum()) / math.log(2) ** (1 / self._shape)
        )


def _endings(futures: Futures, count: int, first: int) -> tuple[Floats, Bools]:
    """When each row's part ends, and whether that is by advice. Advice counts from the `first` downtime."""
    ends, caught = np.full(count, float(_LONGEST)), np.zeros(count, bool)
    for number, (replaced, failed) in enumerate(islice(futures, _LONGEST)):
        if not (is_running := ends == _LONGEST).any():
            break
        is_called = is_running & replaced & (number >= first)
        ends[is_running & failed], ends[is_called], caught[is_called] = number + 0.5, number, True
    return ends, caught
