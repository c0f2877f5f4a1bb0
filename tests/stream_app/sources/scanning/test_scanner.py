import json
import os
import subprocess
import sys
from pathlib import Path
from random import Random

import numpy as np
import orjson
import pytest

from schemas.rejections import Reason
from schemas.sources import Source
from stream_app.core.decoding.tokens import UNSURE
from stream_app.sources.batches import map_batch, scanner_of
from stream_app.sources.mapping import Mapping
from stream_app.sources.scanning.workspace import MOST_ANSWERS, MOST_ENTRIES, MOST_NODES
from tests.foreign_records import TOPIC, compare, compare_at_random, fetched

ROOT = Path(__file__).parents[4]
READING = {"id": "a", "v": 1.5}
DAY = {"field": "day", "name": "io.debezium.time.Date"}


def mapping_of(**keys):
    return Mapping(Source(**{"topic": TOPIC, "component": "id", "level": "v"} | keys))


def records_of(*values):
    texts = (value if isinstance(value, bytes) else json.dumps(value).encode() for value in values)
    return fetched((b"m7", text, [("kind", b"wear"), ("trace", b"\xff")]) for text in texts)


def counts_of(mapping, records):
    return scanner_of(mapping, TOPIC).messages(records, records)[1]


@pytest.mark.slow
def test_the_compiled_mapping_means_what_the_plain_one_means():
    counts = np.concatenate([counts_of(*tried) for tried in compare_at_random(seed=0, mappings=300, records=100)])
    assert min((counts > 0).mean(), (counts == 0).mean(), (counts == UNSURE).mean()) > 0.15


@pytest.mark.parametrize(
    ("value", "keys", "count"),
    [
        ({"id": 'Düse "1"', "größe": {"µm": ["250"]}}, {"level": "größe.µm[-1]", "scale": 0.001, "offset": 2}, 1),
        (READING | {"ts": "2026-03-09T06:00:00.5Z", "n": 7}, {"time": "ts", "seq": "n", "type": "pump"}, 1),
        (READING | {"ts": "2026-07-09 06:00:00"}, {"time": "ts", "timezone": "Europe/Berlin"}, 1),
        (READING | {"ts": "09.03.2026"}, {"time": "ts", "time_format": "%d.%m.%Y"}, 1),
        (READING | {"what": "Störung"}, {"event": "what", "events": {"störung": "failed"}}, 2),
        (READING, {"where": {"$header.kind": "w*", "id": ["a", "b"]}}, 1),
        (b"not JSON", {"where": {"$key": "m8"}}, 0),
        ({"parts": [{"v": 1}, {"v": 2}, {}]}, {"each": "parts", "component": "{$key}-{$name}"}, 2),
        ({"left": 1, "right": 0.30000000000000004}, {"each": "$value", "component": "$name", "level": "$value"}, 2),
        (b"0.30000000000000004", {"component": "$topic", "level": "$value"}, 1),
        ([READING | {"q": 192}, READING | {"q": "Bad"}], {"quality": "q", "quality_scheme": "opc-da"}, 1),
        ([READING, READING | {"v": -999}, READING | {"v": "n/a"}], {"missing": [-999, "n/a"]}, 1),
        (READING | {"tag": "heat", "make": "A"}, {"level": None, "measures": {"{tag}": "v", "make": "make"}}, 1),
        ({"schema": None, "payload": json.dumps(READING)}, {}, 1),
        ({"schema": {"name": "plant.Value", "fields": [{"field": "v"}, DAY]}, "payload": READING}, {}, 1),
        ({"name": "n", "tags": {}, "fields": {}, "timestamp": 1}, {"where": {"name": "n"}}, 0),
        ({"specversion": "1.0", "time": "2026-03-09T06:00:00Z", "data": READING}, {"level": "data.v"}, 1),
        (b"\0\0\0\0\7" + orjson.dumps(READING), {}, 1),
    ],
)
def test_the_usual_forms_take_the_fast_path(value, keys, count):
    compare(mapping := mapping_of(**keys), records := records_of(value))
    assert counts_of(mapping, records).tolist() == [count]


@pytest.mark.parametrize(
    ("field", "keys"),
    [
        (DAY, {"time": "payload.day"}),
        (DAY, {"each": "$value", "component": "$name", "level": "$value"}),
        (DAY | {"field": "a.b"}, {"group": "{a.b}"}),
        ({"field": "days", "items": DAY}, {"group": "days[0]"}),
    ],
)
def test_a_logical_type_that_a_path_can_reach_is_mapped_plainly(field, keys):
    value = {"schema": {"fields": [field]}, "payload": {"id": 1, "v": 1, "day": 2, "a.b": 2}}
    assert counts_of(mapping_of(**keys), records_of(value)).tolist() == [UNSURE]
    assert counts_of(mapping_of(**keys), records_of(value | {"schema": None})).tolist() != [UNSURE]


@pytest.mark.parametrize("scale", [0.1, 0.5, 25.4])
def test_a_scaled_reading_is_rounded_to_the_same_15_digits(scale):
    random = Random(0)
    values = [10 ** random.uniform(-6, 13) for _ in range(3000)] + [random.randrange(10**13) / 16 for _ in range(1000)]
    values += [float(np.nextafter(10.0**power / scale, side)) for power in range(-6, 14) for side in (0, np.inf)]
    compare(mapping := mapping_of(scale=scale), records := records_of(*({"id": "a", "v": one} for one in values)))
    assert counts_of(mapping, records).min() == 1


def test_a_measure_that_could_be_a_word_is_spelt_as_the_plain_mapping_spells_it():
    records = records_of(*(b'{"id": "a", "v": %s}' % number for number in (b"1.50", b"2.00", b"100")))
    messages = map_batch(mapping_of(level=None, measures={"m": "v"}), TOPIC, records).messages
    assert [value.partition(b'"m":')[2] for _, value in messages] == [b"1.5}}", b"2.0}}", b"100}}"]


def test_a_bad_counter_is_refused_even_where_the_event_goes_without_it():
    records = records_of(READING | {"what": "replaced", "n": "many"})
    [(rejection, _)] = map_batch(mapping_of(event="what", seq="n"), TOPIC, records).rejections
    assert rejection.reason == Reason.BAD_VALUE


def test_more_words_than_are_remembered_change_nothing():
    mapping = mapping_of(where={"id": "*7"})
    records = records_of(*(b'{"id": "%d", "v": 1}' % number for number in range(MOST_ANSWERS + 4464)))
    keys = [key for key, _ in map_batch(mapping, TOPIC, records).messages]
    assert keys == [b"%d" % number for number in range(7, len(records), 10)]
    assert counts_of(mapping, records[-3:]).tolist() == [1, 0, 0]


@pytest.mark.parametrize(
    ("value", "keys"),
    [
        (READING | {"raw": [0] * MOST_NODES}, {}),
        (READING | {"note": "x" * (5 << 20)}, {}),
        (READING | {str(number): 0 for number in range(2000)}, {}),
        (
            {"id": "a", "v": [1] * 50, "w": "x" * (1 << 20)},
            {"each": "v", "component": "$.id", "measures": {"w": "$.w"}},
        ),
        (READING, {"group": ".".join("a" * MOST_ENTRIES)}),
    ],
    ids=["parts", "bytes", "members", "messages", "steps"],
)
def test_what_does_not_fit_the_workspace_is_mapped_plainly(value, keys):
    compare(mapping := mapping_of(**keys), records := records_of(READING, value, READING))
    assert counts_of(mapping, records)[1] == UNSURE


@pytest.mark.parametrize(
    ("depth", "reasons"), [(40, []), (1023, []), (1024, [Reason.NOT_JSON]), (500_000, [Reason.NOT_JSON])]
)
def test_nesting_past_1024_levels_is_refused(depth, reasons):
    batch = map_batch(mapping_of(), TOPIC, records_of(b'{"id":"a","v":1,"x":' + b"[" * depth + b"]" * depth + b"}"))
    assert [rejection.reason for rejection, _ in batch.rejections] == reasons
    assert len(batch.messages) == 1 - len(reasons)


@pytest.mark.slow
def test_a_worker_without_sources_does_not_load_the_compiled_mapping():
    code = (
        "from stream_app.sources.scanning.scan import scan; from stream_app.worker.warm_up import warm_up;"
        "from tests.driver import part; warm_up({'part': part()}); print(scan.signatures)"
    )
    assert subprocess.check_output([sys.executable, "-c", code], cwd=ROOT) == b"[]\n"


@pytest.mark.slow
def test_nothing_is_read_out_of_bounds():
    """Uncompiled, numpy checks every index."""
    code = "from tests.foreign_records import compare_at_random; print(len(list(compare_at_random(1, 30, 10))))"
    plain = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    assert subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, env=plain) == b"30\n"
