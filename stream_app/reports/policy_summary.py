"""A type's policy in a few figures."""

import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from schemas.component_type import ComponentType
from schemas.errors import WearcastError
from solver.kinds import kind_of
from solver.model.parameters import ShockModel
from solver.optimal.evaluation import evaluate, limits_at
from solver.optimal.performance import LONGEST_LIFE, Performance
from solver.optimal.policy_iteration import limit_far_out, solve
from solver.policies import build_policy, policy_class
from solver.policies.bayes import BayesPolicy
from stream_app.reports.terminal import print_table

_FARTHEST = 10**9
_WARM_UP = {"threshold": 3, "interval": 1, "cost_failure": 2, "arrivals": {"shape": 9, "rate": 3}}


@dataclass(frozen=True)
class LimitAt:
    shocks: float
    age: float
    limit: float


@dataclass(frozen=True)
class Summary(Performance):
    policy: str
    seconds: float  # to solve, without imports, compilation or any cache
    limits: list[LimitAt]


def solvable(types: Mapping[str, ComponentType], say: Callable[[str], None]) -> dict[str, ComponentType]:
    """Those with a threshold."""
    found = {name: part_type for name, part_type in types.items() if kind_of(part_type).follows_damage}
    if others := ", ".join(name for name in types if name not in found):
        remark = (
            f"Without a threshold there is no table of limits, so `solve` leaves out {others}. See `wearcast backtest`."
        )
        if not found:
            raise WearcastError(remark)
        say(remark)
    return found


def tabular(part_type: ComponentType) -> ComponentType:
    """The type with a policy whose limit depends on shocks and age alone, as it does when every shock is seen."""
    policy = part_type.policy if policy_class(part_type.policy).has_table else "bayes"
    return part_type.model_copy(update={"policy": policy, "noise": 0.0, "signal": "shocks"})


def summarise(part_type: ComponentType, states: Sequence[tuple[float, float]] = ()) -> Summary:
    """With the limits at these shocks and ages, or else along the life of a typical part."""
    for state in states:
        if len(state) != 2 or not all(0 <= number <= _FARTHEST for number in state):
            raise WearcastError(f"A state is shocks and age, each from 0 to {_FARTHEST:,}, not {state}.")
    part_type = tabular(part_type)
    shocks, age = np.array(states or _typical_states(part_type), float).T
    _measure(ComponentType.model_validate(_WARM_UP | {"damage": part_type.damage, "policy": "bayes"}))
    policy = build_policy(part_type)
    limits = limits_at(policy, shocks, age)
    began = time.perf_counter()
    performance = _measure(part_type)
    seconds = time.perf_counter() - began
    if isinstance(policy, BayesPolicy):
        for row in np.flatnonzero(~policy.covers(shocks, age)):
            steps = limit_far_out(policy.model, policy.costs, performance.value, round(shocks[row]), round(age[row]))
            limits[row] = limits[row] if np.isnan(steps) else policy.in_units(np.array(steps))
    rows = [LimitAt(*map(_plain, row)) for row in zip(shocks, age, limits, strict=True)]
    return Summary(**vars(performance), policy=part_type.policy, seconds=seconds, limits=rows)


def print_summary(name: str, summary: Summary) -> None:
    life = f"{summary.mean_life:,.1f} intervals"
    if summary.mean_life > LONGEST_LIFE / 1000:
        life += " (swayed by the few parts that hardly wear)"
    figures = [
        ("Policy", summary.policy),
        ("Cost per interval", f"{summary.cost_rate:.5g}"),
        ("Discounted cost from new", f"{summary.value:.6g}"),
        ("Lives that end in failure", f"{summary.failure_share:.2%}"),
        ("Mean life", life),
        ("Solved in" if summary.exact else "Too large for a grid; simulated in", f"{summary.seconds:.3f} s"),
    ]
    print_table(("Type", name), figures)
    print()
    print_table(("Shocks", "Age", "Replace from damage"), [(row.shocks, row.age, row.limit) for row in summary.limits])
    print()


def _measure(part_type: ComponentType) -> Performance:
    policy = build_policy(part_type)
    return (
        solve(policy.model, policy.costs).performance
        if isinstance(policy, BayesPolicy)
        else evaluate(part_type, policy)
    )


def _typical_states(part_type: ComponentType) -> list[tuple[float, float]]:
    model = ShockModel.of(part_type)
    shocks = np.array([0.25, 0.5, 0.75, 1, 1.5, 2]) * min(model.threshold / model.mean_shock(), 1e8)
    ages = np.minimum(shocks / model.shock_rate(), 1e8)
    return list(dict.fromkeys(zip(np.ceil(shocks), np.ceil(ages), strict=True)))


def _plain(number: float) -> float:
    return int(number) if float(number).is_integer() else float(number)
