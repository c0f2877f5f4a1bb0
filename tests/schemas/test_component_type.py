import pytest
from pydantic import ValidationError

from schemas.times import duration_seconds
from tests.driver import part


@pytest.mark.parametrize(("text", "seconds"), [("1d", 86_400), ("1h30m", 5400), ("1.5 w", 907_200), ("250ms", 0.25)])
def test_a_duration_is_the_sum_of_its_parts(text, seconds):
    assert duration_seconds(text) == seconds


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"interval": "1 month"}, "not a duration"),
        ({"interval": "0d"}, "not a duration"),
        ({"interval": True}, "plain number"),
        ({"threshold": 0}, "level of a new part"),
        ({"threshold": 5000}, "set `resolution` to 5 or more"),
        ({"cost_failure": 0.5}, "at least `cost_preventive`"),
        ({"idle_after": 8}, "as `interval` is"),
        ({"damage": {"family": "gamma", "a": 1, "b": 1}}, "needs `size`"),
        ({"damage": {"family": "binomial", "a": 1, "b": 1, "size": 2.5}}, "whole number"),
    ],
)
def test_a_type_that_makes_no_sense_is_refused_with_the_remedy(changes, words):
    with pytest.raises(ValidationError, match=words):
        part(**changes)


def test_the_models_hash_follows_the_settings_and_not_their_spelling():
    assert part().fingerprint == part(threshold=50.0, discount=0.99).fingerprint != part(discount=0.98).fingerprint


def test_the_models_hash_is_the_one_that_was_released():
    keys = {"noise": 0.5, "discount": 0.9, "late_limit": "2d", "policy": "age", "age_limit": 3, "min_damage": 1}
    assert part(**keys).fingerprint == "c69463af"
