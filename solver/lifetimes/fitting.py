"""Fitting a life by maximum likelihood, to lives that have failed, were replaced or still run.

A life that was watched from the age `entry` to the age `end` adds H(entry) - H(end) to the log-likelihood, and the
log of the hazard at `end` if it failed then. A rating is a prior: normal in the logs of the median and of the shape.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.optimize import minimize

from schemas.choices import LIFE_FAMILIES, LifeFamily
from schemas.component_type import ComponentType
from schemas.errors import WearcastError
from schemas.life import WEAR_OUT, Life
from schemas.quantities import span_like
from solver.arrays import Bools, Columnar, Floats
from solver.downtimes.lives import Lives
from solver.lifetimes.distribution import Distribution
from solver.lifetimes.replacement import NEVER, Replacement
from solver.model.ratios import ratio_of

FEWEST_FOR_SHAPE = 3  # failures at different ages
_RATED_SPREADS = np.array([0.3, math.log(2)])  # a rating may well be wrong by a factor of two
_ASSUMED_SPREADS = np.array([0.3, np.inf])
_OVERRULES = 10  # the lead in AIC that refutes what is otherwise believed
_FEWEST_TO_DOUBT = 5
_FARTHEST = math.log(1e4)  # of the median from the oldest life
_TYPICAL_SHAPES = {"weibull": WEAR_OUT, "lognormal": 0.45, "gompertz": 0.04}  # of about the same spread
_STEP, _Z_95 = 1e-3, 1.96


@dataclass(frozen=True)
class Lifetimes(Columnar):
    """A row for each life, with ages in intervals."""

    end: Floats
    failed: Bools
    entry: Floats

    @classmethod
    def of(cls, lives: Lives) -> Self:
        """A life in which no time passed, as by a meter that stood still, says nothing."""
        return cls(lives.end_age, lives.failed, lives.unwatched)[lives.end_age > 0]

    def __len__(self) -> int:
        return len(self.end)

    @property
    def failures(self) -> int:
        return int(self.failed.sum())

    @property
    def show_a_shape(self) -> bool:
        return len(np.unique(self.end[self.failed])) >= FEWEST_FOR_SHAPE

    def exposure(self, life: Distribution) -> float:
        """The failures that it expects of them."""
        return float(life.cumulative_hazard(self.end).sum() - life.cumulative_hazard(self.entry[self.entry > 0]).sum())

    def log_likelihood(self, life: Distribution) -> float:
        return float(life.log_hazard(self.end[self.failed]).sum()) - self.exposure(life)


@dataclass(frozen=True)
class LifeEstimate:
    """`point` has the logs of the shape and of the median, whose errors are nearly normal."""

    family: LifeFamily
    point: Floats
    covariance: Floats
    aic: float

    @property
    def life(self) -> Distribution:
        return _life_at(self.family, self.point)

    def interval(self, figure: Callable[[Distribution], float]) -> tuple[float, float]:
        """The 95% interval of a positive figure, by the delta method on its log."""
        moved = [
            [figure(_life_at(self.family, self.point + way * step)) for way in (1, -1)] for step in _STEP * np.eye(2)
        ]
        slopes = np.log(moved) @ [1, -1] / (2 * _STEP)
        factor = math.exp(min(_Z_95 * math.sqrt(max(slopes @ self.covariance @ slopes, 0)), _FARTHEST))
        return figure(self.life) / factor, figure(self.life) * factor

    def draws(self, count: int) -> list[Distribution]:
        """Lives that the data allow, always the same."""
        points = np.random.default_rng(0).multivariate_normal(self.point, self.covariance, count)
        points[:, 0] = points[:, 0].clip(*np.log(Life.shapes(self.family)))
        return [_life_at(self.family, point) for point in points.clip(-100, 100)]


@dataclass(frozen=True)
class LifeFit:
    chosen: LifeEstimate
    rivals: list[LifeEstimate]  # of each family by the lives alone, the best first; none if they are too few
    is_rated: bool  # the rating had a say


def fit_life(lifetimes: Lifetimes, rating: Distribution | None = None, family: LifeFamily | None = None) -> LifeFit:
    """Where the lives are too few to show a shape, and there is no rating, that of usual wear is assumed."""
    if not (rating or (lifetimes.end > lifetimes.entry).any()):
        raise WearcastError(
            "No part has been seen in service from a known date, so nothing shows how long one lasts. Give the dates "
            'on which parts were installed, or a rating in the type, such as life = { mean = "2y", shape = 3 }.'
        )
    rivals = [_estimate(lifetimes, one) for one in LIFE_FAMILIES] if lifetimes.show_a_shape else []
    rivals.sort(key=lambda one: one.aic)
    if rating:
        is_refuted = any(one.aic - rivals[0].aic > _OVERRULES for one in rivals if one.family == rating.family)
        if family == rating.family or not (rivals and (family or is_refuted)):
            centre = np.log([rating.shape, rating.quantile(0.5)])
            return LifeFit(_estimate(lifetimes, rating.family, centre, _RATED_SPREADS), rivals, True)
    if rivals:
        return LifeFit(next(one for one in rivals if family in (None, one.family)), rivals, False)
    family = family or "weibull"
    if not lifetimes.failures:  # as if half a failure had come, which is Jeffreys' prior
        return LifeFit(_without_failures(lifetimes, family), [], False)
    return LifeFit(_estimate(lifetimes, family, np.log([_TYPICAL_SHAPES[family], 1]), _ASSUMED_SPREADS), [], False)


def were_unwatched(throughout: Lifetimes, since: Lifetimes) -> bool:
    """Whether the time without failures that only the first has is beyond chance, for lives that fail as these do."""
    if since.failures < _FEWEST_TO_DOUBT or not since.show_a_shape or not (since.end > since.entry).any():
        return False
    return _estimate(throughout, "weibull").aic - _estimate(since, "weibull").aic > _OVERRULES


def rating_of(part_type: ComponentType) -> Distribution | None:
    return Distribution.of(part_type.rated, part_type.interval_length) if part_type.rated else None


def updated(part_type: ComponentType, lifetimes: Lifetimes) -> ComponentType:
    """The type, fitted to all its lives so far. It starts from the rating, so doing it twice changes nothing."""
    return with_life(part_type, fit_life(lifetimes, rating_of(part_type)).chosen.life, lifetimes.failures)


def with_life(part_type: ComponentType, life: Distribution, failures: int) -> ComponentType:
    """And with its best age. Without a failure or a rating, nothing shows that replacing pays."""
    scale = span_like(life.scale * part_type.interval_length, part_type.interval, hours=part_type.clock == "meter")
    shape = float(np.clip(float(f"{life.shape:.5g}"), *Life.shapes(life.family)))
    fitted = Life(family=life.family, scale=scale, shape=shape, failures=failures)
    limit = (
        Replacement(life, part_type.discount).age_limit(ratio_of(part_type)) if failures or part_type.rated else NEVER
    )
    age_limit = float(f"{limit:.4g}") if limit < NEVER else None
    return part_type.model_copy(update={"life": fitted, "rating": part_type.rated, "age_limit": age_limit})


def _life_at(family: LifeFamily, point: Floats) -> Distribution:
    shape, median = np.exp(point).tolist()
    return Distribution(family, shape, float(median / Distribution(family, shape, 1.0).quantile(0.5)))


def _estimate(
    lifetimes: Lifetimes, family: LifeFamily, centre: Floats | None = None, spreads: Floats = _RATED_SPREADS
) -> LifeEstimate:
    """With a prior if it has a `centre`."""

    def misfit(point: Floats) -> float:
        doubt = 0.0 if centre is None else (((point - centre) / spreads) ** 2).sum() / 2
        return doubt - lifetimes.log_likelihood(_life_at(family, point))

    is_rated = centre is not None and np.isfinite(spreads).all()
    start = centre if is_rated else np.log([_TYPICAL_SHAPES[family], lifetimes.end.max()])
    assert start is not None
    bounds = np.log(Life.shapes(family)), start[1] + np.array([-_FARTHEST, _FARTHEST])
    for _ in range(2):  # a simplex can collapse before it is there
        simplex = start + np.array([[0, 0], [0.3, 0], [0, 0.3]])
        options = {"initial_simplex": simplex, "xatol": 1e-6, "fatol": 1e-7, "maxfev": 1000}
        start = minimize(misfit, start, method="Nelder-Mead", bounds=bounds, options=options).x
    aic = 4 - 2 * lifetimes.log_likelihood(_life_at(family, start))
    return LifeEstimate(family, start, _covariance(misfit, start), aic)


def _covariance(misfit: Callable[[Floats], float], point: Floats) -> Floats:
    """The inverse of the curvature. Where that is flat, the lives say nothing, and the variance is vast."""
    steps = _STEP * np.eye(2)
    curvature = [
        [misfit(point + a + b) - misfit(point + a - b) - misfit(point - a + b) + misfit(point - a - b) for b in steps]
        for a in steps
    ]
    values, vectors = np.linalg.eigh(np.array(curvature) / (2 * _STEP) ** 2)
    return vectors / values.clip(1e-4) @ vectors.T


def _without_failures(lifetimes: Lifetimes, family: LifeFamily) -> LifeEstimate:
    shape, oldest = math.log(_TYPICAL_SHAPES[family]), math.log(lifetimes.end.max())
    points = [np.array([shape, oldest + step]) for step in np.linspace(-1, _FARTHEST, 500)]
    point = min(points, key=lambda point: abs(lifetimes.exposure(_life_at(family, point)) - 0.5))
    return LifeEstimate(family, point, np.diag([_RATED_SPREADS[0], _FARTHEST]) ** 2, math.nan)
