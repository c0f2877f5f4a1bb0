import orjson
from hypothesis import given
from hypothesis import strategies as st

from schemas.fields import OWN_FIELDS
from stream_app.core.decoding.decode import decode
from stream_app.core.records import Records
from stream_app.history.export_lines import LineWriter

STAMP_MS, STAMP = 1773036000000, "2026-03-09T06:00:00Z"
optional = {
    "type": st.sampled_from(["pin", "rod", None]),
    "group": st.sampled_from(["g", 'a "g"', None]),
    "time": st.sampled_from([1773036000, "2026-03-09T05:00:00+01:00", None]),
    "seq": st.sampled_from([1, None]),
    "measures": st.sampled_from([{"load": 1}, {"make": "A"}, {}, None]),
    "note": st.sampled_from([1, "x", None]),
}
messages = st.tuples(
    st.fixed_dictionaries({"component": st.sampled_from(["a", "b", "ü\n"])}, optional=optional),
    st.sampled_from([{"damage": 1}, {"level": 2.5, "damage": None}, {"event": "replaced"}]),
).map(lambda parts: parts[0] | parts[1])


@given(
    st.lists(st.tuples(messages, st.sampled_from([0, orjson.OPT_INDENT_2])), min_size=1, max_size=9), st.integers(1, 9)
)
def test_a_line_has_our_fields_alone_with_the_latest_type_and_a_time(sent, at_once):
    records = Records.of([None] * len(sent), [orjson.dumps(one, option=form) for one, form in sent], STAMP_MS)
    writer, types, expected = LineWriter({}), {}, []
    for message, _ in sent:
        kept = {name: value for name, value in message.items() if name in OWN_FIELDS and value is not None}
        known = types[message["component"]] = (
            {"type": kept["type"]} if "type" in kept else types.get(kept["component"], {})
        )
        expected.append({"time": STAMP} | known | kept)

    pieces = (writer.of(decode(records[start : start + at_once])) for start in range(0, len(sent), at_once))

    assert [orjson.loads(line) for piece in pieces for line in piece.data.tobytes().splitlines()] == expected
