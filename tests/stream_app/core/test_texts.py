import numpy as np
import orjson
from hypothesis import given
from hypothesis import strategies as st

from schemas.times import iso_text
from stream_app.core.texts import Texts, as_iso, as_json, by_value, either, joined


@given(st.lists(st.tuples(st.text(), st.floats(), st.floats(-2e9, 4e9), st.booleans()), min_size=1, max_size=8))
def test_columns_are_written_as_each_row_would_be(rows):
    names, numbers, times, flags = zip(*rows, strict=True)
    name, flags = Texts.of([one.encode() for one in names]).escaped(), np.array(flags)
    number = either(flags, lambda: [as_json(np.array(numbers))], lambda: [b"0"])
    parts = (b'["', name, b'",', *number, b",", as_iso(np.array(times)), b",", by_value(orjson.dumps, flags), b"]")
    expected = [orjson.dumps([name, number if flag else 0, iso_text(time), flag]) for name, number, time, flag in rows]
    assert joined(len(rows), parts).tolist() == expected
