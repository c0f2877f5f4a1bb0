from dataclasses import replace

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from schemas.messages import Kind
from schemas.register import Asset, Register
from stream_app.history.checks.checking import checked
from stream_app.history.files.account import Account
from stream_app.history.history import OPTIONAL_SCHEMA, SCHEMA, History
from stream_app.history.inspection import inspect
from stream_app.reports.inspection import page
from tests.driver import at, part

values = st.sampled_from([0.0, 1, 5, 20, 49, 60, 9999, -3, 1e15])
kinds = st.sampled_from([Kind.LEVEL] * 12 + [Kind.DAMAGE, Kind.REPLACED, Kind.FAILED, Kind.RETIRED, Kind.CORRECTED])
days = st.integers(0, 12) | st.sampled_from([-4000, 300])
rows = st.tuples(st.sampled_from(["a", "{b}"]), days.map(at), kinds.map(int), values, st.none() | values.map(abs))
types = st.sampled_from(
    [{}, {"new_level": "first"}, {"new_level": 100}, {"noise": 1}, {"clock": "meter"}, {"detect_replacements": True}]
)


def history_of(rows):
    schema = {name: (SCHEMA | OPTIONAL_SCHEMA)[name] for name in ("component", "time", "kind", "value", "meter")}
    return History(pl.DataFrame(rows, schema, orient="row").with_row_index("line", 1), on_calendar=True)


@pytest.mark.slow
@settings(max_examples=150)
@given(st.lists(rows, min_size=1, max_size=25), types, st.booleans())
def test_whatever_the_history_no_row_goes_without_a_word_and_every_doubt_has_its_line(rows, changes, has_type):
    history, account, types = history_of(rows), Account(), {"part": part(**changes)}
    kept = checked(history, account, types, fitting=True)
    named = {line for doubt in account.doubts for line in doubt.lines}
    gone = set(history.rows["line"]) - set(kept.rows["line"])
    assert gone <= named and all(doubt.lines and doubt.text.startswith("line ") for doubt in account.doubts)

    found = inspect(history, Account(), types if has_type else {})
    assert found.summary()["readings"] <= len(rows)
    assert page(found, []).count("<figure>") == found.readings["component"].n_unique()


def of_machine(readings, **known):
    """(day, measures) of one machine, copied to its two parts, which are of two types."""
    rows = [
        {"component": f"M/{name}", "machine": "M", "type": name, "shared": True, "time": at(day), "line": line}
        | {"kind": int(Kind.MEASURES), "value": None}
        | {f"measures.{measure}": float(value) for measure, value in measures.items()}
        for line, (day, measures) in enumerate(readings, 1)
        for name in ("belt", "seal")
    ]
    frame = pl.DataFrame(rows, infer_schema_length=None)
    types = {name: dtype for name, dtype in (SCHEMA | OPTIONAL_SCHEMA).items() if name in frame}
    return History(frame.cast(types), on_calendar=True, **known)


def doubts_of(history):
    checked(history, account := Account(), {})
    return [doubt.text for doubt in account.doubts]


def test_a_machines_reading_is_doubted_once_for_all_its_parts():
    [text] = doubts_of(of_machine([(day, {"heat": day}) for day in range(50)] + [(7, {"heat": 99})]))
    assert text.startswith("line 51: M has different measures")


def test_alarms_and_the_registers_constants_have_no_rhythm_to_break():
    alarms = [(day, {"heat": day}) for day in range(200)] + [(4000.5, {"trip": 1}), (-3000, {"age": 7})]
    history = of_machine(alarms)
    register = Register(machines={"M": Asset(measures={"age": 7})})
    assert doubts_of(history) and not doubts_of(replace(history, counts=frozenset({"trip"}), register=register))
