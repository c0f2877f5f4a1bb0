import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from schemas.messages import Kind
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
