"""What a rejection tells its sender."""

import pytest

from schemas.component_type import ComponentType
from tests.driver import at, event, run, shock

MEASURES = [{"name": "duty", "words": ["low", "high"]}, {"name": "flow"}, {"name": "heat"}]
LEARNED = {"memory": 1, "usual_life": 20, "longest_silence": 2, "measures": MEASURES}
PUMP = {"pump": {"interval": "1d", "cost_failure": 5, "policy": "learned", "learned": LEARNED}}


def refusal_of(measures):
    types = {name: ComponentType.model_validate(one) for name, one in PUMP.items()}
    [rejection] = run({"component": "a", "time": at(1), "measures": measures}, types=types).rejections
    return rejection.message


@pytest.mark.parametrize(
    ("good", "value", "shown"),
    [(None, "n/a", '"n/a"'), ("", 1e20, "1e"), ("4.5", "4,5", '"4,5"'), (True, "x" * 50, "x…"), (7, "NaN", '"NaN"')],
)
def test_a_bad_measure_is_named_with_its_value(good, value, shown):
    message = refusal_of({"duty": "odd", "note": "n/a", "flow": good, "heat": value})
    assert message.startswith("The measure `heat` is ") and shown in message


def test_nested_measures_are_told_to_be_flat():
    assert "flat object" in refusal_of({"heat": 1, "other": {"value": 1}})


def test_a_reading_from_before_the_life_is_given_both_dates():
    [rejection] = run(event(100, "installed"), shock(0, 1)).rejections
    assert rejection.reason == "before_life"
    assert "dated 2026-01-01T00:00:00Z" in rejection.message and "began at 2026-04-11T00:00:00Z" in rejection.message


def test_on_plain_numbers_those_are_numbers():
    messages = {"component": "a", "time": 5000, "event": "installed"}, {"component": "a", "time": 7, "damage": 1}
    [rejection] = run(*messages, interval=1).rejections
    assert "dated 7," in rejection.message and "began at 5000." in rejection.message


def test_what_is_not_json_is_told_what_to_send():
    [rejection] = run(b"a,7").rejections
    assert rejection.reason == "not_json" and 'Send an object such as {"component"' in rejection.message


def test_a_measure_is_judged_by_the_components_own_type():
    fan = PUMP["pump"] | {"learned": LEARNED | {"measures": [{"name": "duty"}]}}
    types = {name: ComponentType.model_validate(one) for name, one in (PUMP | {"fan": fan}).items()}
    bad = {"component": "a", "time": at(1), "measures": {"heat": "n/a", "duty": "low"}}
    [rejection] = run(event(0, "installed", type="fan"), bad, types=types).rejections
    assert rejection.message.startswith('The measure `duty` is "low".')
