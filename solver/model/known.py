"""A component's state in the model's own terms."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from schemas.component_type import ComponentType
from solver.arrays import Columnar, Floats
from solver.model.filters import damage_spread
from solver.policy import Wear


@dataclass(frozen=True)
class Known(Columnar):
    """The state, in grid steps, at the last moment when it was known."""

    damage: Floats
    spread: Floats  # the standard deviation of `damage`
    shocks: Floats
    age: Floats
    unseen: Floats  # intervals since then

    @classmethod
    def of(cls, part_type: ComponentType, wear: Wear) -> Self:
        """Where every shock is reported, silence means that there was none. Between inspections it means nothing."""
        nothing = np.zeros(len(wear))
        age = np.maximum(wear.age, 0.0)
        unseen = wear.silence.clip(0, age) if part_type.signal == "intermittent" else nothing
        spread = damage_spread(wear.belief) / part_type.resolution if part_type.noise else nothing
        return cls(np.maximum(wear.damage / part_type.resolution, 0), spread, wear.shocks, age - unseen, unseen)
