"""Measures that are false, missing or odd, and the notes that name them."""

import pytest

from schemas.notes import MeasureNote
from solver.model.trends import VALUE
from tests.driver import CRASH, tick
from tests.stream_app.core.test_measures import read, sent, trend

SENSORS = [
    {"name": "heat", "usual": 40, "range": [5, 90], "scatter": 1, "drift": 20},
    {"name": "errors", "range": [0, 100], "optional": True},
    {"name": "duty", "words": ["low", "Höch", "высокий"]},
]


def days(count, **changes):
    """Sound readings, with these in place of the last."""
    log = [read(day, heat=40 + day % 3, errors=0, duty="low") for day in range(count)]
    for name, values in changes.items():
        for message, value in zip(log[-len(values) :], values, strict=True):
            message["measures"][name] = value
    return log


def after(log):
    return sent(*log[:-1], CRASH, log[-1], tick(len(log)), measures=SENSORS, longest_silence=1)


@pytest.mark.parametrize(
    ("name", "false", "then"),
    [
        ("heat", [99999] * 3, []),
        ("heat", [-9999], []),
        ("heat", [41_000] * 3, []),
        ("heat", [85], [41]),
        ("errors", [65535], []),
    ],
)
def test_a_code_or_a_lone_spike_is_withdrawn_and_named(name, false, then):
    dirty, clean = (after(days(12, **{name: [*values, *then]})) for values in (false, [None] * len(false)))
    assert dirty.last == clean.last | {"notes": [MeasureNote.WITHDRAWN.format(name)]}
    assert (
        dirty.processor.fleet.latest()["part"].trends.tobytes()
        == clean.processor.fleet.latest()["part"].trends.tobytes()
    )


@pytest.mark.parametrize(("name", "values"), [("heat", [85, 86]), ("errors", [5000, 60_000]), ("errors", [1, 0])])
def test_a_jump_that_lasts_a_counter_that_runs_away_and_a_flag_stay(name, values):
    driver = after(days(12, **{name: values}))
    assert (trend(driver, VALUE)[name == "errors"], driver.last["notes"]) == (values[-1], [])


@pytest.mark.parametrize(
    ("changes", "note", "names"),
    [
        ({"heat": [None] * 7}, MeasureNote.STOPPED, "heat"),
        ({"heat": [None] * 7, "errors": [None] * 7}, MeasureNote.STOPPED, "heat, errors"),
        ({"heat": [44] * 9}, MeasureNote.FROZEN, "heat"),
        ({"heat": [104, 105]}, MeasureNote.OFF_SCALE, "heat"),
        ({"heat": [6, 6.1]}, MeasureNote.OFF_SCALE, "heat"),
        ({"duty": ["medium"]}, MeasureNote.UNKNOWN_WORD, "duty"),
        ({"heat": [None] * 20}, MeasureNote.MISSING, "heat"),
    ],
)
def test_a_note_names_the_measure_and_what_is_wrong_with_it(changes, note, names):
    assert after(days(20, **changes)).last["notes"][-1] == note.format(names)


def test_a_constant_that_is_sent_once_and_a_counter_that_is_sent_when_it_changes_have_not_stopped():
    log = days(30, duty=[None] * 29, errors=[None, None, 1, None, 2, *[None] * 24])
    assert after(log).last["notes"] == []


@pytest.mark.parametrize(("word", "place"), [("LOW", 0), ("Low", 0), ("HÖCH", 1), ("höch", 1), ("Высокий", 2)])
def test_letter_case_does_not_make_another_word(word, place):
    driver = after(days(2, duty=[word]))
    assert (trend(driver, VALUE)[2], driver.last["notes"]) == (place, [])
