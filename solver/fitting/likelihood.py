"""Maximum likelihood for the two priors (Appendix C).

A life that is still running needs no special term: stopping at a threshold or at a date depends only on what was
seen. Each prior is searched by its mean and its weight, the number of shocks that it is worth, because the data say
nearly separate things about the two.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import scipy  # it loads its slow parts when they are first used
from scipy.special import ndtri

from schemas.choices import UNSIZED, WHOLE_SIZED, FamilyName
from solver.arrays import Floats
from solver.families import family_of
from solver.families.poisson import Poisson
from solver.fitting.increments import Sizes

FEWEST_LIVES = 3  # to say anything about how parts differ
ASSUMED_SPREAD = 0.5  # the coefficient of variation between parts, where lives are fewer
LARGEST_SIZE = 1000
_LIGHTEST, _HEAVIEST = 0.02, 1e6
_DIFFER = 1.35  # half the 5% point of the likelihood ratio test on a boundary

Prior = Callable[[float, float], tuple[float, float]]


@dataclass(frozen=True)
class Estimate:
    """A prior's two parameters, each with its 95% interval where the data give one."""

    values: tuple[float, float]
    intervals: tuple[tuple[float, float], ...] | None
    log_likelihood: float
    parts_differ: bool
    size: float | None = None


def fit_arrivals(shocks: Floats, age: Floats) -> Estimate:
    """Counts are Poisson damage, with intervals in the place of shocks."""
    mean = max(shocks.sum(), 0.5) / age.sum()
    return _estimate(
        lambda shape, rate: Poisson().log_evidence(shape, rate, shocks, age).sum(),
        lambda mean, weight: (weight, weight / mean),
        mean,
        ASSUMED_SPREAD**-2 if len(age) < FEWEST_LIVES else None,
    )


def fit_damage(name: FamilyName, seen: Sizes, size: float | None = None) -> Estimate:
    """`size` is fitted too, if the family has one and it is not given."""
    if size is None and name not in UNSIZED:
        size = _best_size(name, seen)
    family, mean = family_of(name, size), _pooled_mean(seen)
    base = float(seen.counts @ family.log_base(seen.sizes))
    assumed = max(float(family.variance(mean)) / (ASSUMED_SPREAD * mean) ** 2, 1) + 2 / family.size
    found = _estimate(
        lambda a, b: family.log_evidence(a, b, seen.damage, seen.shocks).sum(),
        family.prior,  # type: ignore[arg-type]
        mean,
        assumed if len(seen.shocks) < FEWEST_LIVES else None,
    )
    return Estimate(found.values, found.intervals, found.log_likelihood + base, found.parts_differ, size)


def _pooled_mean(seen: Sizes) -> float:
    return max(seen.damage.sum(), 1e-9) / seen.shocks.sum()


def _best_size(name: FamilyName, seen: Sizes) -> float:
    least = {"binomial": max(seen.sizes.max(), 1), "negative_binomial": 2}.get(name, 0.01)

    def log_likelihood(point: Floats) -> float:
        mean, weight, size = np.exp(point)
        family = family_of(name, size)
        evidence = family.log_evidence(*family.prior(mean, weight), seen.damage, seen.shocks)
        return evidence.sum() + seen.counts @ family.log_base(seen.sizes)

    mean, sizes = _pooled_mean(seen), (least * (1 + 1e-12), max(LARGEST_SIZE, 2 * least))
    bounds = [(mean * 1e-6, mean * 1e6), (_LIGHTEST, _HEAVIEST), sizes]
    size = math.exp(_maximise(log_likelihood, [mean, 10, max(1.5 * least, 1)], bounds)[2])
    return float(round(size)) if name in WHOLE_SIZED else float(f"{size:.3g}")


def _estimate(
    log_likelihood: Callable[[float, float], float], prior: Prior, mean: float, assumed_weight: float | None
) -> Estimate:
    def height(point: Floats) -> float:
        return log_likelihood(*prior(*np.exp(point)))

    if assumed_weight is not None:
        return Estimate(prior(mean, assumed_weight), None, height(np.log([mean, assumed_weight])), False)
    bounds = [(mean * 1e-6, mean * 1e6), (_LIGHTEST, _HEAVIEST)]
    best = _maximise(height, [mean, 10], bounds)
    top = height(best)
    differ = top - height(np.log([mean, _HEAVIEST])) > _DIFFER
    if not differ:
        # The likelihood runs off towards identical parts, from which nothing could be learnt. A weak pull the other
        # way stops it at about the largest spread that these lives could hide.
        best = _maximise(lambda point: height(point) - point[1] / 2, [mean, 10], bounds)
    return Estimate(prior(*np.exp(best)), _intervals(height, prior, best) if differ else None, top, bool(differ))


def _maximise(height: Callable[[Floats], float], start: Sequence[float], bounds: list[tuple[float, float]]) -> Floats:
    """Over the logarithms of the arguments."""
    first = np.log(start)
    options = {"initial_simplex": first + np.eye(len(first) + 1, len(first), -1) / 2, "xatol": 1e-3, "fatol": 1e-3}
    return scipy.optimize.minimize(
        lambda point: -height(point), first, method="Nelder-Mead", bounds=np.log(bounds), options=options
    ).x


def _intervals(height: Callable[[Floats], float], prior: Prior, best: Floats) -> tuple[tuple[float, float], ...] | None:
    """From the curvature of the log likelihood, on the scale of logarithms."""
    nudges = 0.01 * np.eye(2)
    curvature = np.array([[height(best + i - j) - height(best + i + j) for j in nudges] for i in nudges])
    curvature += [[height(best - i + j) - height(best - i - j) for j in nudges] for i in nudges]
    if not np.isfinite(curvature).all() or np.linalg.eigvalsh(curvature).min() <= 0:
        return None
    logs = np.log(prior(*np.exp(best)))
    slopes = np.array([np.log(prior(*np.exp(best + nudge))) - logs for nudge in nudges])
    errors = ndtri(0.975) * np.sqrt(np.diag(slopes.T @ np.linalg.inv(curvature / 4) @ slopes)).clip(0, 20)
    return tuple(zip(np.exp(logs - errors).tolist(), np.exp(logs + errors).tolist(), strict=True))
