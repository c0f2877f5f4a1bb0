"""Simulated lives, run to failure, on which every treatment of a degraded signal is tried."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.random import Generator

from schemas.component_type import ComponentType
from solver.arrays import Bools, Floats, Ints
from solver.compiled import Struct, compiled
from solver.downtimes.stepping import plain_wear
from solver.model.filters import BELIEF_SIZE, filter_settings, observe
from solver.model.sampling import draw_parts, draw_totals
from solver.policies import build_policy
from solver.policy import Wear

_LONGEST_LIFE = 2000


@dataclass(frozen=True)
class TrueLives:
    """The true state at each downtime, sorted by life and then age. A life's last is the one that finds it failed."""

    part_type: ComponentType
    life: Ints
    damage: Floats
    shocks: Floats
    age: Floats

    @classmethod
    def draw(cls, part_type: ComponentType, rng: Generator, lives: int) -> Self:
        parts, life = draw_parts(part_type, rng, lives), np.arange(lives)
        found: list[tuple[Ints, Floats, Floats, Floats]] = []
        damage, shocks = np.zeros((2, lives))
        while len(life) and len(found) < _LONGEST_LIFE:
            added, count = draw_totals(part_type, rng, parts[life])
            damage, shocks = damage + added, shocks + count
            found.append((life, damage, shocks, np.full(len(life), len(found) + 1.0)))
            working = damage < part_type.failure_damage
            life, damage, shocks = life[working], damage[working], shocks[working]
        columns = [np.concatenate(column) for column in zip(*found, strict=True)]
        order = np.argsort(columns[0], kind="stable")
        return cls(part_type, *(column[order] for column in columns))

    @property
    def last(self) -> Bools:
        return np.diff(self.life, append=-1) != 0

    def cost_rate(self, advised: ComponentType, wear: Wear) -> float:
        """When the policy of `advised` sees `wear` at each downtime. A failure is always seen."""
        stops = np.flatnonzero(self.last | build_policy(advised).decide(wear).replace)
        ends = stops[np.diff(self.life[stops], prepend=-1) != 0]
        failed = self.damage[ends] >= self.part_type.failure_damage
        costs = np.where(failed, advised.cost_failure, advised.cost_preventive)
        return float(costs.sum() / self.age[ends].sum())

    def trusting(self, levels: Floats) -> Wear:
        """Section 6.1: the level is taken at its word, and the shocks are known."""
        return plain_wear(levels, self.shocks, self.age)

    def guessing(self, advised: ComponentType) -> Wear:
        """Equation 13: the shocks are the level over the expected size of one."""
        return plain_wear(self.damage, _guess(self.damage, self.age, advised.damage.a, advised.damage.b), self.age)

    def filtering(self, advised: ComponentType, levels: Floats) -> Wear:
        """As the worker does, from the levels alone."""
        damage, shocks, belief = _filter(filter_settings(advised), levels, self.age)
        return replace(plain_wear(damage, shocks, self.age), belief=belief)


@compiled
def _guess(damage: Floats, age: Floats, a: float, b: float) -> Floats:
    shocks = np.zeros(len(age))
    for i in range(len(age)):
        damage_before, shocks_before = (damage[i - 1], shocks[i - 1]) if age[i] > 1 else (0.0, 0.0)
        shocks[i] = max(np.rint(damage[i] * (b + shocks_before - 1) / (a + damage_before)), 0)
    return shocks


@compiled
def _filter(settings: Struct, levels: Floats, age: Floats) -> tuple[Floats, Floats, Floats]:
    damage, shocks, belief = np.zeros(len(age)), np.zeros(len(age)), np.zeros((len(age), BELIEF_SIZE))
    for i in range(len(age)):
        if age[i] > 1:
            damage[i], shocks[i], belief[i] = damage[i - 1], shocks[i - 1], belief[i - 1]
        damage[i], shocks[i], _ = observe(belief[i], settings, damage[i], shocks[i], age[i] - 1, 1.0, levels[i])
    return damage, shocks, belief
