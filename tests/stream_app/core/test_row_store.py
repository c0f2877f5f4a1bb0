import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from stream_app.core.state import row_store
from stream_app.core.state.row_store import RowStore
from stream_app.core.state.rows import ROW
from tests.driver import run, shock, tick

FIELDS = ("type", "retired", "doubts", "damage", "pace", "seq", "too_late", "ended_age")
changes = st.tuples(
    st.booleans(), st.sampled_from(FIELDS), st.lists(st.integers(0, 40), unique=True), st.integers(0, 3)
)


@given(st.lists(changes, max_size=12))
def test_the_store_holds_what_a_plain_array_would(steps):
    store, plain = RowStore(), np.zeros(41, ROW)
    for whole, name, numbers, value in steps:
        numbers = np.array(numbers, int)
        store.grow_to(max(len(store), numbers.max(initial=0) + 1))
        plain[name][numbers] = value
        if whole:
            store.put(numbers, plain[numbers])
        else:
            store.set(name, numbers, value)
        assert (store.get(name) == plain[name][: len(store)]).all()
        assert store.take(np.arange(len(store))).tobytes() == plain[: len(store)].tobytes()


def test_rows_keep_their_values_when_many_are_widened(monkeypatch):
    monkeypatch.setattr(row_store, "_MOVED_AT_ONCE", 7)
    store, numbers = RowStore(), np.arange(100)
    store.grow_to(100)
    for factor, name in enumerate(("last", "seq", "damage"), 1):
        store.set(name, numbers, numbers * factor)
    assert [store.get(name).tolist() for name in ("last", "seq", "damage")] == [list(numbers * n) for n in (1, 2, 3)]


def test_a_fleet_of_shocks_keeps_under_300_bytes_of_each_row():
    driver = run(shock(0, 1), tick(1), shock(1.5, 2), tick(2), tick(3), tick(4))
    assert 0 < driver.processor.table.rows.bytes_per_row < 300
