"""What the sensors report of the true wear, in the paper's three settings."""

from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from schemas.component_type import ComponentType
from solver.arrays import Floats, Ints
from solver.kinds import kind_of
from solver.model.sampling import draw_noisy


class Signal(StrEnum):
    PERFECT = "perfect"  # every shock's damage
    IMPERFECT = "imperfect"  # a noisy level after every shock
    INTERMITTENT = "intermittent"  # the level just before each downtime
    HIDDEN = "hidden"  # nothing but measures, for a type without a threshold


@dataclass(frozen=True)
class Truth:
    """One interval of the fleet."""

    component: Ints  # per shock
    time: Floats  # per shock, from 0 to 1
    size: Floats  # per shock
    after: Floats  # per shock: its part's damage from new
    damage: Floats  # per component, at the end


@dataclass(frozen=True)
class Sensors:
    signal: Signal = Signal.PERFECT
    noise: float = 0.0

    @classmethod
    def expected_by(cls, part_type: ComponentType) -> "Sensors":
        if not kind_of(part_type).follows_damage:
            return cls(Signal.HIDDEN)
        if part_type.signal == "intermittent":
            return cls(Signal.INTERMITTENT, part_type.noise)
        return cls(Signal.IMPERFECT if part_type.noise else Signal.PERFECT, part_type.noise)

    @property
    def field(self) -> str:
        return "damage" if self.signal == Signal.PERFECT else "level"

    def mismatch(self, part_type: ComponentType) -> str:
        """The settings that would tell a worker about these sensors, where the type's do not."""
        if self.signal == Signal.PERFECT or self == self.expected_by(part_type):
            return ""
        signal = "intermittent" if self.signal == Signal.INTERMITTENT else "shocks"
        return f'signal = "{signal}" and noise = {self.noise:g}'

    def read(self, part_type: ComponentType, rng: np.random.Generator, truth: Truth) -> tuple[Ints, Floats, Floats]:
        """The component, the time from 0 to 1 and the value of each reading."""
        if self.signal == Signal.HIDDEN:
            return truth.component[:0], truth.time[:0], truth.size[:0]
        if self.signal == Signal.PERFECT:
            return truth.component, truth.time, truth.size
        if self.signal == Signal.IMPERFECT:
            component, time, damage = truth.component, truth.time, truth.after
        else:
            component, time, damage = np.arange(len(truth.damage)), np.ones(len(truth.damage)), truth.damage
        seen = draw_noisy(part_type, rng, damage, self.noise)
        return component, time, part_type.origin + part_type.direction * seen
