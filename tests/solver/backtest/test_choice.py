import numpy as np
import pytest

from schemas.messages import Kind
from solver.backtest.choice import choose_policy
from solver.fitting import refit
from solver.policies import build_policy
from stream_app.history.trace import trace
from tests.wear_paths import accelerating, bursting, fleet, history_of, like_the_paper, plain_kind, record_of


def choice_for(paths, readings=Kind.LEVEL, only=None, **keys):
    part_type = plain_kind(**keys)
    lives = trace(history_of(paths, readings), part_type)
    return choose_policy(lives, refit(lives, part_type), only)


@pytest.mark.slow
@pytest.mark.parametrize(("lives", "seed"), [(12, 0), (12, 1), (60, 2)])
def test_parts_from_the_papers_model_get_bayes(lives, seed):
    paths = fleet(like_the_paper, lives, seed)
    assert choice_for(paths, Kind.DAMAGE, threshold=50 / 64, resolution=1 / 64).part_type.policy == "bayes"


@pytest.mark.parametrize("wear", [accelerating, bursting])
def test_parts_that_change_pace_get_adaptive_and_the_other_rules_are_tuned_too(wear):
    choice = choice_for(fleet(wear, 20))
    assert choice.part_type.policy == "adaptive" and 0 < choice.part_type.limit < 1 < choice.part_type.age_limit
    assert "cross-validated on 20 lives" in choice.explanation


def test_a_policy_and_a_limit_that_the_user_gave_are_kept():
    part_type = choice_for(fleet(accelerating, 10), only="limit", limit=0.123).part_type
    assert (part_type.policy, part_type.limit) == ("limit", 0.123)


def test_one_life_gets_an_answer_that_says_it_is_untested():
    assert "untested" in choice_for(fleet(accelerating, 1)).explanation


@pytest.mark.slow
def test_a_history_without_failures_does_not_teach_running_to_failure():
    paths = [(times[levels < 0.6], levels[levels < 0.6]) for times, levels in fleet(accelerating, 15)]
    choice = choice_for(paths)
    assert "Costs could not be compared" in choice.explanation
    assert 0.6 < choice.part_type.limit < 0.99 and choice.part_type.adaptive.patience < 0.5


def test_identical_parts_are_replaced_at_their_last_downtime():
    paths = 8 * [(np.arange(15.0), 0.095 * np.arange(15))]
    part_type = choice_for(paths).part_type
    downtimes = record_of(paths, part_type)
    assert (build_policy(part_type).decide(downtimes.wear).replace == downtimes.fails_next).all()
