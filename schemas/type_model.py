"""The keys of a type that `calibrate` fits: its model, and the policy that goes by it."""

from typing import Any, Self

from pydantic import Field, model_validator

from schemas.adaptive import Adaptive
from schemas.choices import UNSIZED, WHOLE_SIZED, FamilyName, PolicyName
from schemas.learned import Condition, Learned
from schemas.life import TypeLife
from schemas.quantities import Positive
from schemas.section import Section

MOST_GRID_STEPS = 1000


class Arrivals(Section):
    """The gamma prior on shocks per interval."""

    shape: Positive
    rate: Positive


class Damage(Section):
    """The prior on one shock's damage, in grid steps. `a` counts damage and `b` shocks."""

    family: FamilyName = "geometric"
    a: Positive
    b: Positive
    size: Positive | None = None

    @model_validator(mode="after")
    def _size_suits_the_family(self) -> Self:
        if (self.size is None) != (self.family in UNSIZED):
            remedy = "needs `size`" if self.size is None else "has no `size`; remove it"
            raise ValueError(f"the {self.family} family {remedy}")
        if self.family in WHOLE_SIZED and self.size != int(self.size or 0):
            raise ValueError(f"`size` of the {self.family} family must be a whole number")
        return self


_ABSENT: Any = None  # only in a type without a threshold, which the mathematics of shocks never meets


class TypeModel(TypeLife):
    arrivals: Arrivals = Field(default=_ABSENT, validate_default=True)
    damage: Damage = Field(default=_ABSENT, validate_default=True)
    resolution: Positive = 1.0
    adaptive: Adaptive | None = None
    learned: Learned | None = None

    policy: PolicyName = "bayes"
    limit: Positive | None = None
    age_limit: Positive | None = None
    measure_limit: Condition | None = None
