"""The replacements, failures and cost to expect of a fleet whose crews follow the advice, by simulating it forward.

Interval 1 is the coming downtime and the time until the one after. A part that is replaced or fails is followed by a
new one. The ranges are those of chance under the fitted model; they leave out that the model may be wrong.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, fields, replace

import numpy as np
from numpy.random import Generator

from schemas.choices import PAPER_POLICIES, PolicyName
from schemas.component_type import ComponentType
from solver.adaptive.stepping import step_by_pace
from solver.arrays import Bools, Floats, Ints
from solver.downtimes.stepping import draw_parts_like, step_by_shocks
from solver.learned.prediction import Model
from solver.learned.renewals import renewals
from solver.model.sampling import Parts, draw_parts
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


def forecast(wear: Wear, part_type: ComponentType, intervals: int, seed: int = 0) -> Forecast:
    counts = np.zeros((intervals, 2, 1))
    if len(wear):
        counts = _counts(replace(wear, horizon=np.ones(len(wear))), part_type, intervals, np.random.default_rng(seed))
    each = [IntervalDemand(*_demand(runs, part_type), number) for number, runs in enumerate(counts, 1)]
    return Forecast(len(wear), part_type.policy, each, Demand(*_demand(counts.sum(axis=0), part_type)))


def _counts(wear: Wear, part_type: ComponentType, intervals: int, rng: Generator) -> Floats:
    """By interval, replacements or failures, and run."""
    size = min(len(wear), _MOST_COMPONENTS)
    runs = min(_SIMULATED // size, _MOST_RUNS)
    rows = np.concatenate([rng.choice(len(wear), size, replace=False) for _ in range(runs)])
    is_learned = part_type.policy == "learned" or not part_type.has_threshold
    steps = _by_learned_model(wear, rows, part_type, rng) if is_learned else _simulate(wear[rows], part_type, rng)
    counts = np.array([np.reshape(next(steps), (2, runs, size)).sum(axis=2) for _ in range(intervals)], float)
    if (scale := len(wear) / size) > 1:
        mean = counts.mean(axis=2, keepdims=True)
        counts = np.maximum(mean * scale + (counts - mean) * math.sqrt(scale), 0)
        counts[0, 0] = build_policy(part_type).decide(wear).replace.sum()
    return counts


def _by_learned_model(
    wear: Wear, rows: Ints, part_type: ComponentType, rng: Generator
) -> Iterator[tuple[Bools, Bools]]:
    model = Model(part_type)
    signals, replaced = model.signals(wear, *model.nearness(wear)[:2]), build_policy(part_type).decide(wear).replace
    return renewals(part_type, signals[rows], wear.age[rows], replaced[rows], rng)


def _simulate(wear: Wear, part_type: ComponentType, rng: Generator) -> Iterator[tuple[Bools, Bools]]:
    """Who is replaced at each downtime, and who fails before the next, by the model behind the policy's outlook."""
    policy = build_policy(part_type)
    by_pace = part_type.adaptive and part_type.policy not in PAPER_POLICIES
    parts, failed = draw_parts_like(part_type, rng, wear), np.zeros(len(wear), bool)
    while True:
        replaced = policy.decide(wear).replace & ~failed
        _renew(wear, parts, replaced | failed, part_type, rng)
        wear = step_by_pace(part_type, rng, wear) if by_pace else step_by_shocks(part_type, rng, parts, wear, 1.0)
        failed = wear.damage >= part_type.failure_damage * (1 - 1e-12)
        wear.damage[failed] = 0
        yield replaced, failed


def _renew(wear: Wear, parts: Parts, rows: Bools, part_type: ComponentType, rng: Generator) -> None:
    for field in fields(wear):
        getattr(wear, field.name)[rows] = field.name == "horizon"
    new = draw_parts(part_type, rng, int(rows.sum()))
    parts.rate[rows], parts.mean_shock[rows] = new.rate, new.mean_shock


def _demand(runs: Floats, part_type: ComponentType) -> tuple[Quantiles, Quantiles, Quantiles]:
    replacements, failures = runs
    cost = replacements * part_type.cost_preventive + failures * part_type.cost_failure
    return _quantiles(replacements), _quantiles(failures), _quantiles(cost)


def _quantiles(runs: Floats) -> Quantiles:
    p10, p90 = np.quantile(runs, (0.1, 0.9), method="inverted_cdf")
    return Quantiles(*(float(f"{value:.8g}") for value in (runs.mean(), p10, p90)))
