import json
import re
from datetime import UTC, datetime, timedelta, timezone
from random import Random

import numpy as np
import orjson
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from schemas.messages import EVENTS, MOST_RECORD_BYTES, Kind
from solver.compiled.plain import run_plainly
from stream_app.core.decoding.decode import decode, decode_plainly
from stream_app.core.decoding.scan import scan
from stream_app.core.inputs import INPUT, TEXTS
from stream_app.core.records import Records, cut
from tests.driver import START, run, shock, tick

FIELDS = [
    "component",
    "time",
    "damage",
    "level",
    "event",
    "to",
    "type",
    "group",
    "meter",
    "seq",
    "tick",
    "next",
    "measures",
    "machine",
    "placed",
    "shared",
    "reporting",
]
zones = st.integers(-1439, 1439).map(lambda minutes: timezone(timedelta(minutes=minutes)))
moments = st.datetimes(datetime(1960, 1, 1), datetime(2110, 1, 1), timezones=st.none() | st.just(UTC) | zones)
iso_times = st.builds(
    lambda moment, gap, spec: moment.isoformat(gap, spec).replace("+00:00", "Z"),
    moments,
    st.sampled_from("T "),
    st.sampled_from(["auto", "milliseconds", "minutes"]),
) | st.from_regex(r"20\d\d-[01]\d-[0-3]\dT[0-2]\d:[0-6]\d:[0-6]\d(\.\d{0,9})?(Z|[+-][0-2]\d:?[0-6]\d)?", fullmatch=True)
number_texts = st.from_regex(r"-?[0-9]{1,22}(\.[0-9]{0,22})?([eE][+-]?[0-9]{0,4})?", fullmatch=True)
numbers = st.integers(0, 99) | st.floats(0, 1e6) | st.floats() | st.integers(-(2**70), 2**70)
names = st.text(min_size=1, max_size=6) | st.sampled_from(["a", "é" * 128, "é" * 128 + "x", ""])
anything = st.recursive(
    st.none() | st.booleans() | numbers | names | iso_times,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(FIELDS) | names, inner, max_size=4),
    max_leaves=6,
)
events = st.sampled_from([*EVENTS, "Replaced", "CORRECTED", "correctedx", "ailed", "xfailed", ""])
flags = st.booleans() | st.sampled_from(["true", 1, [True]]) | anything
of_machines = {"machine": names | numbers | anything, "placed": flags, "shared": flags}
optional = {
    **of_machines,
    "time": numbers | iso_times,
    "type": names,
    "group": names,
    "meter": numbers,
    "seq": numbers,
    "Note": anything,
    "reporting": st.sampled_from(["changes", "offline", "Offline", "offlines", ["offline"]]) | anything,
    "measures": st.dictionaries(names, anything, max_size=3),
}
readings = st.one_of(
    st.fixed_dictionaries({"component": names, kind: numbers}, optional=optional) for kind in ("damage", "level")
) | st.fixed_dictionaries({"component": names}, optional=optional | {"event": events, "to": numbers | anything})
readings |= st.fixed_dictionaries(
    {"machine": names | numbers, "measures": optional["measures"]},
    optional={"component": names, "time": optional["time"], "placed": flags, "shared": flags},
)
documents = (
    readings
    | st.lists(readings | anything, max_size=3)
    | st.builds(dict.__or__, readings, st.dictionaries(st.sampled_from(FIELDS), anything, max_size=2))
)
texts = st.one_of(
    st.builds(
        lambda one, escaped, indent: json.dumps(one, ensure_ascii=escaped, indent=indent).encode(),
        documents,
        st.booleans(),
        st.sampled_from([None, 1]),
    ),
    st.builds('{{"component":"a","level":{},"time":{}}}'.format, number_texts, number_texts).map(str.encode),
    st.builds('{{"component":"a","level":1,"time":"{}"}}'.format, iso_times).map(str.encode),
    st.builds('{{"machine":{},"measures":{{}}}}'.format, number_texts).map(str.encode),
    st.binary(max_size=5).map(lambda name: b'{"component":"%s","damage":1}' % name),
)


USUAL = [
    b'{"component":"c0000001","time":1772442847.501,"damage":2}',
    '{"component": "Düse€😀", "time": "2026-03-02T09:14:07.25+01:00", "level": -3.0000000000000004}'.encode(),
    b'{"time":"2024-02-29 23:59:59Z","level":0.5e-3,"ok":true,"unit":"mm","component":"b"}',
    b'{"component":"a","tags":{"level":[1, {}, [], "x", [null, {"b":-2}]], "c":{"d":false}},"raw":[[1],[2]],"level":1}',
    b'{"component":"a","time":1,"measures":{"heat": 41.5, "make":"A","on":true,"flow":null}}',
    b'[{"component":"a","damage":0,"seq":7,"type":"t","group":"g","meter":1e3}, {"component":"b","level":1}]',
    rb'{"component":"D\u00fcse\/\"1\"\\\t\u20AC\ud83d\ude00","group":"\u0000","gr\u00f6\u00dfe":"\n","level":1}',
    rb'{"component":"a","type":"\u0074","measures":{"H\u00e4rte":"\u0041\/\u000a\u0022\u001F"}}',
    b'{"component":"a","event":"Replaced","time":"2026-03-02T09:14:07-0330","to":"the store"}',
    b'{"to":2.5,"event":"corrected","component":"a"}',
    b'{"machine":"M1","time":1,"measures":{"heat":41.5}, "placed":true}',
    b'{"machine":17,"component":"a","shared":true,"measures":{}}',
]
SCRAPS = [
    *(bytes([byte]) for byte in range(256)),
    *(b'" , : { } [ ] 0 9 - . e null "tick":1, "level":2,'.split() * 20),
    *(rb'\ \u \ud83d \udc00 "event":"failed", "le\u0076el":3, "to":null,'.split() * 10),
    *(
        b'"machine":null, "machine":7, "machine":"m", "machine":[], "placed":true, "placed":0, "shared":true,'.split()
        * 10
    ),
    b"",
]


def spoilt(count):
    """The usual forms, each with a few bytes changed."""
    random = Random(0)
    for _ in range(count):
        text = random.choice(USUAL)
        for _ in range(random.randint(1, 3)):
            place = random.randint(0, len(text))
            text = text[:place] + random.choice(SCRAPS) + text[place + random.randint(0, 2) :]
        yield text


def measures_of(text):
    """Any that are nested are equally wrong."""
    given = orjson.loads(text) if text else None
    if any(isinstance(value, dict | list) for value in (given or {}).values()):
        return "nested"
    return given, set(re.findall(rb"\\u....|\\.", text))  # words are told apart by how they are spelt


def meanings(inputs):
    for item in inputs.items:
        yield (
            *item[["kind", "record", "element", "stamp", "time_form", "next_form", "placed", "replayed"]].tolist(),
            item["shared"],
            *(cut(inputs.data, item[f"{name}_at"], item[f"{name}_size"]) for name in TEXTS if name != "measures"),
            measures_of(cut(inputs.data, item["measures_at"], item["measures_size"])),
            *(
                item[name] if item[flag] else None
                for name, flag in (("time", "time_form"), ("meter", "has_meter"), ("seq", "has_seq"), ("value", "kind"))
            ),
        )


@pytest.mark.slow
@given(st.lists(texts, max_size=4))
@example(list(spoilt(20_000)))
@example([b'{"component":"a","damage":1,"damage":2}', b'{"component":"a","component":"b","time":1,"time":2,"level":1}'])
@example(
    [
        b'{"component":"a","damage":1,',
        b'"time":2}',
        b'[{"component":"a","damage":1,"seq":4},]',
        b'{"component":"b","level":1}',
    ]
)
@example(
    [
        b'{"component":"\xed\xa0\x80","damage":1}',
        b'{"component":"\xc0\x80","damage":1}',
        b'{"component":"a","damage":1,"x":1e999}',
    ]
)
@example(
    [
        b'{"component":"a","level":1,"time":"2026-02-29T00:00:00Z"}',
        b'{"component":"a","level":1,"time":"2024-02-29T00:00:00Z"}',
    ]
)
def test_the_fast_path_means_what_the_plain_one_means(values):
    records = Records.of([None] * len(values), values, 5)
    assert list(meanings(decode(records))) == list(meanings(decode_plainly(records, np.arange(len(values)))))


def test_nothing_is_read_out_of_bounds():
    """As plain Python, where numpy checks every index, and with each value alone in its buffer."""
    values, sure = [*spoilt(500), *(value[:size] for value in USUAL for size in range(len(value)))], 0
    for value in values:
        records, unsure = Records.of([None], [value]), np.ones(1, bool)
        run_plainly(scan.py_func, (records.data, records.index, np.zeros(9, INPUT), unsure))
        sure += not unsure[0]
    assert 0 < sure < 500


@pytest.mark.parametrize(("depth", "reasons"), [(40, []), (1023, []), (1024, ["not_json"]), (400_000, ["not_json"])])
def test_nesting_past_1024_levels_is_refused(depth, reasons):
    assert run(b'{"component":"a","damage":1,"x":' + b"[" * depth + b"]" * depth + b"}").reasons == reasons


@pytest.mark.parametrize("value", USUAL)
def test_the_usual_forms_take_the_fast_path(value):
    records, unsure = Records.of([None], [value]), np.ones(1, bool)
    assert scan(records.data, records.index, np.zeros(9, INPUT), unsure) == max(value.count(b"component"), 1)


@pytest.mark.slow
@given(st.lists(texts | st.binary(max_size=20) | st.none(), max_size=4))
@example(list(spoilt(20_000)))
def test_any_input_is_applied_repeated_or_rejected_and_poisons_nothing(values):
    driver = run(shock(0, 3, "bystander"), *values, tick(1, "the last one", component="bystander"), tick(2, "all"))
    items = decode(Records.of([None] * len(values), values)).items
    readings_sent = np.count_nonzero(items["kind"] <= Kind.MEASURES)  # the undecodable ones too
    assert readings_sent <= driver.readings - 1 + driver.repeats + len(driver.rejections) <= len(items)
    assert [one["damage"] for one in driver.advisories if one["tick"] == "the last one"] == [3]
    numbers = [one[name] for one in driver.advisories for name in ("damage", "age", "limit", "failure_risk")]
    assert None not in numbers + [left for one in driver.advisories for left in one["remaining_life"].values()]


@pytest.mark.parametrize(
    ("value", "reason"),
    [
        (None, "empty"),
        (b"[]", "empty"),
        (b"\xff\xfe", "not_json"),
        (b'{"component":"a","damage":NaN}', "not_json"),
        (b'{"component":"a","damage":1e999}', "not_json"),
        (b"[" * 100_000, "not_json"),
        (b"[" * 500 + b"]" * 500, "not_json"),
        (b"\x00\x00\x00\x00\x07{}", "unsupported_format"),
        (b" " * MOST_RECORD_BYTES + b"1", "too_large"),
        (b"[" + b"0," * 400_000 + b"0]", "too_large"),
        (b"42", "not_an_object"),
        ({"component": "a"}, "missing_field"),
        ({"damage": 1}, "missing_field"),
        ({"component": "a", "event": "corrected"}, "missing_field"),
        ({"component": "a", "damage": 1, "level": 1}, "conflicting_fields"),
        ({"component": 17, "damage": 1}, "bad_id"),
        ({"component": "x" * 257, "damage": 1}, "bad_id"),
        ({"component": "a", "damage": -1}, "bad_value"),
        ({"component": "a", "damage": "2"}, "bad_value"),
        ({"component": "a", "damage": True}, "bad_value"),
        ({"component": "a", "level": 1e300}, "bad_value"),
        ({"component": "a", "damage": 1, "seq": 1.5}, "bad_value"),
        ({"component": "a", "damage": 1, "time": "yesterday"}, "bad_time"),
        ({"component": "a", "damage": 1, "time": "1901011012345"}, "bad_time"),
        ({"component": "a", "damage": 1, "time": -1e12}, "bad_time"),
        ({"component": "a", "event": "exploded"}, "unknown_event"),
    ],
    ids=lambda part: repr(part)[:50],
)
def test_a_bad_record_is_rejected_with_its_key_bytes_and_reason(value, reason):
    driver = run(shock(0, 1), value, shock(1, 1), tick(2))
    [rejection] = driver.rejections
    sent = orjson.dumps(value) if isinstance(value, dict) else value
    assert (rejection.reason, rejection.offset, rejection.key, rejection.value) == (reason, 1, b"key", sent)
    assert driver.last["damage"] == 2


def test_of_an_array_only_the_bad_elements_are_rejected():
    driver = run([shock(0, 1), {"component": "a"}, shock(1, 2, unknown={"field": []}), 7], tick(2))
    assert [(one.element, one.value) for one in driver.rejections] == [(1, b'{"component":"a"}'), (3, b"7")]
    assert driver.last["damage"] == 3


def test_the_largest_valid_numbers_give_finite_advice():
    extremes = [{"component": "a", "time": START, "damage": 1e15}] * 9, {"component": "b", "time": 0, "level": 1e15}
    assert [one["damage"] for one in run(*extremes, tick(1)).advisories[-2:]] == [9e15, 1e15]
