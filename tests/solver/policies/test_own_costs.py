"""Parts with costs of their own, under every policy."""

from dataclasses import replace

import numpy as np
import pytest

from schemas.component_type import ComponentType
from solver.downtimes.stepping import plain_wear
from solver.forecast import forecast
from solver.learned.prediction import SIGNALS
from solver.model.ratios import OwnCosts
from solver.model.trends import HEADING, VALUE, view_width
from solver.planning import downtimes_until_due
from solver.policies import build_policy
from solver.policies.bayes import BayesPolicy
from solver.policies.own_costs import decided, solve_ahead
from tests.solver.models import KINDS, changed

MILD, COUNT = KINDS["mild"], 400
OF_WEAR = ["bayes", "feedback", "offline", "limit", "age"]
LEARNED = {
    **{"memory": 1, "usual_life": 30, "longest_silence": 1, "patience": 0.2, "measures": [{"name": "heat"}]},
    **{"risk": [-7.0, 1.2], "life": [3.0], "life_spread": [-1.2], "due": [2.5], "due_spread": [-1.0], "caught": [1.0]},
    "new": [1.0, np.log(2), *[0.0] * (len(SIGNALS) - 2)],
}


def measured(**keys):
    return ComponentType.model_validate({"interval": 1, "cost_failure": 5, "learned": LEARNED} | keys)


RULES = {
    **{name: changed(MILD, policy=name) for name in OF_WEAR},
    "a given limit": changed(MILD, policy="limit", limit=11),
    "a given age": changed(MILD, policy="age", age_limit=10),
    "learned": measured(policy="learned"),
    "age, without a threshold": measured(policy="age", age_limit=20),
    "a rising measure": measured(policy="limit", measure_limit={"measure": "heat", "above": 5}),
    "a falling measure": measured(policy="limit", measure_limit={"measure": "heat", "below": -5}),
}


def fleet(part_type):
    rng = np.random.default_rng(0)
    damage = rng.integers(20, size=COUNT) if part_type.has_threshold else np.zeros(COUNT)
    wear = plain_wear(damage.astype(float), *rng.integers(1, 40, (2, COUNT)).astype(float))
    if not part_type.learned:
        return wear
    trends = np.zeros((COUNT, view_width(part_type.learned)), np.float32)
    trends[:, HEADING + VALUE] = rng.uniform(-10, 10, COUNT)
    return replace(wear, trends=trends)


def decision(part_type, wear, failure, preventive=1.0):
    costs = np.full(len(wear), preventive), np.full(len(wear), failure, float)
    return decided(part_type, wear, np.zeros(len(wear), bool), *costs)[0]


@pytest.mark.slow
@pytest.mark.parametrize("policy", [*OF_WEAR, "adaptive"])
def test_a_part_with_its_own_costs_gets_what_a_type_with_those_costs_gets(policy):
    part_type = changed(MILD, policy=policy)
    if policy == "adaptive":
        part_type = changed(part_type, adaptive=build_policy(part_type).kind.settings)
    wear, costs = fleet(part_type), [(350, 12_000), (2, 40), (3, 3), (20, 100)]
    solve_ahead(part_type, [failure / preventive for preventive, failure in costs])
    for preventive, failure in costs:
        alike = build_policy(changed(part_type, cost_preventive=preventive, cost_failure=failure)).decide(wear)
        own = decision(part_type, wear, failure, preventive)
        assert (own.limit == alike.limit).all() and (own.replace == alike.replace).all()


@pytest.mark.parametrize("name", RULES)
def test_a_dearer_failure_brings_a_part_forward_and_a_cheaper_one_puts_it_off(name):
    part_type, wear = RULES[name], fleet(RULES[name])
    cheap, usual, dear = (decision(part_type, wear, cost).replace for cost in (1.5, 5, 40))
    assert (cheap <= usual).all() and (usual <= dear).all() and cheap.sum() < usual.sum() < dear.sum()
    due = [
        downtimes_until_due(
            part_type,
            wear,
            np.full(COUNT, 50.0),
            np.ones((COUNT, 99)),
            OwnCosts.of(part_type, COUNT, failure=np.full(COUNT, cost)),
        ).sum()
        for cost in (1.5, 5.0, 40.0)
    ]
    assert due[0] > due[1] > due[2]


@pytest.mark.parametrize("name", RULES)
def test_a_parts_answer_does_not_depend_on_the_costs_of_the_others(name):
    part_type, wear = RULES[name], fleet(RULES[name])
    costs = np.resize([5, 7.77, 20, 0.5, 7.9], COUNT)
    together = decision(part_type, wear, costs)
    for first in range(5):
        alone = decision(part_type, wear[first::5], costs[first])
        assert (alone.limit == together.limit[first::5]).all() and (alone.replace == together.replace[first::5]).all()


@pytest.mark.slow
def test_any_number_of_ratios_takes_few_solves_and_gives_nearly_the_exact_limits(monkeypatch):
    part_type, solved, solve = KINDS["gamma"], [], BayesPolicy.__init__
    wear, costs = fleet(part_type), np.random.default_rng(1).uniform(8, 16, COUNT)
    monkeypatch.setattr(BayesPolicy, "__init__", lambda *arguments: solved.append(solve(*arguments)))
    solve_ahead(part_type, costs)
    ahead, found = len(solved), decision(part_type, wear, costs).limit
    assert len(solved) == ahead <= 7
    for row in range(3):
        exact = build_policy(changed(part_type, cost_failure=costs[row])).decide(wear).limit[row]
        assert found[row] == pytest.approx(exact, abs=0.001 * part_type.threshold)


def test_a_very_dear_part_is_not_replaced_for_a_risk_that_a_new_one_bears_too():
    wear = fleet(RULES["learned"])
    dear = decision(RULES["learned"], wear, 10_000).replace
    assert not dear[wear.age == 1].any() and dear[wear.age > 2].all()


@pytest.mark.slow
@pytest.mark.parametrize("name", ["bayes", "age, without a threshold"])
def test_a_forecast_counts_each_parts_own_costs(name):
    part_type, wear = RULES[name], fleet(RULES[name])[:20]
    usual = forecast(wear, part_type, 6).total
    tripled = forecast(wear, part_type, 6, 0, np.full(20, 3.0), np.full(20, 15.0)).total
    assert tripled.failures == usual.failures and tripled.cost.mean == pytest.approx(3 * usual.cost.mean)
    assert forecast(wear, part_type, 6, cost_failure=np.full(20, 50.0)).total.failures.mean < usual.failures.mean
