"""The replacements, failures and cost to expect of a fleet whose crews follow the advice, by simulating it forward.

Interval 1 is the coming downtime and the time until the one after. A part that is replaced or fails is followed by a
new one. The ranges are those of chance under the fitted model; they leave out that the model may be wrong.
"""

import math
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np
from numpy.random import Generator

from schemas.choices import PolicyName
from schemas.component_type import ComponentType
from solver.arrays import Bools, Floats
from solver.model.ratios import OwnCosts
from solver.policies import build_policy
from solver.policy import Wear

_MOST_COMPONENTS = 1000  # in a run: a larger fleet is sampled afresh for each
_SIMULATED, _MOST_RUNS = 150_000, 2000


@dataclass(frozen=True)
class Quantiles:
    mean: float
    p10: float
    p90: float


@dataclass(frozen=True)
class Demand:
    replacements: Quantiles
    failures: Quantiles
    cost: Quantiles


@dataclass(frozen=True)
class IntervalDemand(Demand):
    interval: int


@dataclass(frozen=True)
class Forecast:
    components: int
    policy: PolicyName
    intervals: list[IntervalDemand]
    total: Demand


def forecast(
    wear: Wear,
    part_type: ComponentType,
    intervals: int,
    seed: int = 0,
    cost_preventive: Floats | None = None,
    cost_failure: Floats | None = None,
) -> Forecast:
    """The costs, if given, are each row's own, and hold for the parts that follow it too."""
    sums = np.zeros((intervals, 2, 2, 1))
    if len(wear):
        costs, rng = OwnCosts.of(part_type, len(wear), cost_preventive, cost_failure), np.random.default_rng(seed)
        sums = _sums(replace(wear, horizon=np.ones(len(wear))), costs, part_type, intervals, rng)
    each = [IntervalDemand(*demand_of(runs), number) for number, runs in enumerate(sums, 1)]
    return Forecast(len(wear), part_type.policy, each, Demand(*demand_of(sums.sum(axis=0))))


def _sums(wear: Wear, costs: OwnCosts, part_type: ComponentType, intervals: int, rng: Generator) -> Floats:
    """By interval, count or cost, replacements or failures, and run."""
    policy, ratios, size = build_policy(part_type), costs.ratios(part_type), min(len(wear), _MOST_COMPONENTS)
    runs = min(_SIMULATED // size, _MOST_RUNS)
    rows = np.concatenate([rng.choice(len(wear), size, replace=False) for _ in range(runs)])
    prices = np.reshape([costs.preventive[rows], costs.failure[rows]], (2, runs, size))

    def summed(step: tuple[Bools, Bools]) -> list[Floats]:
        ended = np.reshape(step, prices.shape)
        return [ended.sum(axis=2), (ended * prices).sum(axis=2)]

    sums = np.array([*map(summed, islice(policy.kind.futures(policy, wear, rows, ratios, rng), intervals))], float)
    if (scale := len(wear) / size) > 1:
        sums = scaled_up(sums, scale)
        replaced = policy.decide(wear, ratios).replace
        sums[0, 0, 0], sums[0, 1, 0] = replaced.sum(), costs.preventive[replaced].sum()
    return sums


def scaled_up(runs: Floats, scale: float) -> Floats:
    """From samples to a fleet so many times their size, in which chance evens out more."""
    mean = runs.mean(axis=-1, keepdims=True)
    return np.maximum(mean * scale + (runs - mean) * math.sqrt(scale), 0)


def demand_of(runs: Floats) -> tuple[Quantiles, Quantiles, Quantiles]:
    (replacements, failures), costs = runs
    return quantiles_of(replacements), quantiles_of(failures), quantiles_of(costs.sum(axis=0))


def quantiles_of(runs: Floats) -> Quantiles:
    p10, p90 = np.quantile(runs, (0.1, 0.9), method="inverted_cdf")
    return Quantiles(*(float(f"{value:.8g}") for value in (runs.mean(), p10, p90)))
