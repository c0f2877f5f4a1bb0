"""A type's `life`: how long its parts last, by a rating or by the lives that were seen."""

import math
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from schemas.choices import LifeFamily
from schemas.quantities import Positive, Span, length_of
from schemas.section import Section

WEAR_OUT = 3.0  # the usual Weibull shape of a part that wears
_LENGTHS = ("mean", "b10", "scale")
_SHAPES = {"weibull": (0.1, 100), "lognormal": (0.01, 10), "gompertz": (1e-40, 1e3)}
_SHOCKS_IN_A_LIFE, _STEPS = 30, 100
GUESS_WEIGHT = 3  # in shocks: a part's pace may well be half or twice that


class Life(Section):
    """`shape` and `scale` are as in scipy.stats."""

    family: LifeFamily = "weibull"
    mean: Span | None = None
    b10: Span | None = None
    scale: Span | None = None
    shape: Positive
    failures: Annotated[int, Field(strict=True, ge=0)] | None = None  # that it was fitted to; a rating has none

    @model_validator(mode="after")
    def _is_one_life(self) -> Self:
        if sum(getattr(self, key) is not None for key in _LENGTHS) != 1:
            raise ValueError("give exactly one of `mean`, `b10` and `scale`")
        low, high = self.shapes(self.family)
        if not low <= self.shape <= high:
            raise ValueError(f"`shape` of a {self.family} life must be from {low:g} to {high:g}")
        return self

    @staticmethod
    def shapes(family: LifeFamily) -> tuple[float, float]:
        return _SHAPES[family]

    @property
    def span(self) -> str | float:
        return self.mean or self.b10 or self.scale or 0.0

    def rough_mean(self, interval_length: float) -> float:
        """In intervals. It is exact for a Weibull life."""
        length = length_of(self.span) / interval_length
        if self.mean or self.family != "weibull":
            return length
        return length * math.gamma(1 + 1 / self.shape) / ((-math.log(0.9)) ** (1 / self.shape) if self.b10 else 1)


class TypeLife(Section):
    life: Life | None = None
    rating: Life | None = None  # what `life` was before any fit, and what each fit starts from

    @property
    def rated(self) -> Life | None:
        """The life that was given and not fitted, under either key."""
        return self.life if self.life and self.life.failures is None else self.rating


def slight_discount(mean_life: float) -> float:
    """At most 1% over a life of so many intervals. The usual 1% an interval would put off every replacement."""
    return 1 - 10.0 ** -min(max(math.ceil(math.log10(100 * mean_life)), 2), 9)


def guessed_shocks(mean_life: float, failure_damage: float, resolution: float | None) -> dict[str, Any]:
    """Vague priors, by which a part reaches the threshold in so many intervals. Its readings soon outweigh them."""
    resolution = resolution or failure_damage / _STEPS
    shock = failure_damage / resolution / _SHOCKS_IN_A_LIFE
    return {
        "resolution": resolution,
        "arrivals": {"shape": GUESS_WEIGHT, "rate": GUESS_WEIGHT * mean_life / _SHOCKS_IN_A_LIFE},
        "damage": {"family": "gamma", "size": 1, "a": GUESS_WEIGHT * shock, "b": GUESS_WEIGHT + 1},
    }
