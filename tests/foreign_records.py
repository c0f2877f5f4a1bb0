"""Random mappings and records that often fit them, for holding the compiled mapping to the plain one."""

import json
from random import Random

import orjson
from aiokafka.record.default_records import DefaultRecordBatchBuilder

from schemas.sources import Source
from schemas.times import iso_seconds
from stream_app.kafka.client.batch_reading import read_batches
from stream_app.sources.batches import map_batch, map_plainly
from stream_app.sources.mapping import Mapping

TOPIC = "plant.wear"
ODD = [
    *(
        None,
        True,
        False,
        "",
        " ",
        "x" * 257,
        "é" * 128,
        '\0\x1f\\"/😀',
        [],
        {},
        [1, "2"],
        {"Code": 0},
        "{",
        '{"id": 1}',
    ),
    *(0, -0.0, 7.0, -1, 1e-9, 1e15, 1e16, 1e22, 2**53 + 1, 2**63, 2**64, -(2**63), 10**30, 1e-320, 1.7e308),
    *("007", " 1", "+1", "1.", ".5", "1e3", "1e999", "1,5", "-0", "9" * 41, "٣", "NaN", "0x1F", "n/a", -999, "-999.0"),
]
TIMES = [
    *(1773036000, 1773036000000.5, "1773036000000", 1773036000000000001, "2026-03-09T06:00:00Z", "2026-03-09 06:00:07"),
    *("2026-03-29T02:30:00", "2026-10-25T02:30:00.25", "2026-10-04T02:15:00", "2026-03-09T06:00:00.123456789+0530"),
    *("2026-03-09t06:00z", "2026-03-09", "1972-01-06T23:50:00", "2026-02-29T00:00:00-01:00", "09.03.2026 06:00"),
]
CHOICES = {
    "where": [
        *({"kind": "wear"}, {"kind": ["w*", "[xy]", 7, True]}, {"$header.kind": "wear"}, {"$key": "m?"}),
        *({"$topic": "plant.*", "$name": ["0", "l*"]}, {"{kind}{id}": "*a"}, {"$key.id": "*", "kind": "wear"}),
    ],
    "each": ["parts", "parts", "sides", "$value", "$envelope.data", "raw"],
    "component": [
        *("id", "id", "$.id", "$key", "$key.id", "$header.a.b", "{$key}-{id}", "{$.id}/{$name}", "$name", "=fixed"),
        *("$topic.0", "{$topic.1}", "data.id", "payload.id", "$envelope.subject", "größe"),
    ],
    "time": ["ts", "$.ts", "$header.ce_time", "{ts}"],
    "event": ["what", "$.what"],
    "group": ["id", "$header.kind", "größe", "nowhere"],
    "machine": ["id", "$key", "n", "nowhere"],
    "meter": ["v", "n"],
    "seq": ["n", "$name"],
    "threshold_level": ["n", "=12.5"],
    "type": ["pump", "{kind}", "{nowhere}"],
    "measures": [{"heat": "v", "wörd": "kind"}, {"{kind}": "n"}, {"{kind}": "v", "wear": "$.n"}, {"a": "deep"}],
    "quality": ["q"],
    "missing": [[-999, "n/a"], ["0", 2**53, True]],
    "scale": [0.1, 0.001, 25.4, -1.0, 1e-7],
    "time_format": ["%d.%m.%Y %H:%M"],
    "timezone": ["Europe/Berlin", "Australia/Lord_Howe", "Africa/Monrovia"],
}
LABELS = {"event_id": ["n", "{id}-{n}", "nowhere"], "of": ["id", "ts"], "by": ["größe", "$key"], "ref": ["v", "deep"]}
READINGS = ["v", "v", "v", "$.v", "deep.v", "deep.a.b", "raw[1]", "raw[-1]", "raw.-3", "$value", "data.v", "{n}.5"]
LOGICAL = [
    {"field": "v", "name": "org.apache.kafka.connect.data.Decimal", "parameters": {"scale": "2"}},
    {"field": "ts", "name": "io.debezium.time.Timestamp"},
    {"field": "n", "name": "io.debezium.time.Date"},
    {"field": "raw", "items": {"name": "io.debezium.time.Date"}},
    {"field": "deep", "values": {"name": "io.debezium.data.VariableScaleDecimal"}},
    {"field": "id", "name": "io.debezium.data.Enum"},
]
SCRAPS = [
    *(bytes([byte]) for byte in range(256)),
    *(rb'" , : { } [ ] 0 9 - . e \ \u \ud83d "v":2, "id":null,'.split() * 9),
]


def some_source(random):
    keys = {key: random.choice(choices) for key, choices in CHOICES.items() if random.random() < 0.3}
    keys[random.choice(["level", "damage"])] = random.choice(READINGS)
    keys |= {"events": {"Swap": "replaced", "Störung": "failed", "1": "installed"}} if "event" in keys else {}
    own = Random(str(keys))  # so that a seed draws the other keys as it would without labels
    keys |= {key: own.choice(paths) for key, paths in LABELS.items() if "event" in keys and own.random() < 0.5}
    keys |= {"events": keys["events"] | {"retired": "reverted"}} if "event" in keys and own.random() < 0.5 else {}
    keys |= {"quality_scheme": random.choice([None, "opc-ua", "opc-da"])} if "quality" in keys else {}
    keys |= {"offset": -273.15} if "level" in keys and random.random() < 0.2 else {}
    keys |= {"level": None, "damage": None, "offset": 0} if "measures" in keys and random.random() < 0.3 else {}
    is_of_machine = "machine" in keys and not (keys.get("level") or keys.get("damage") or "event" in keys)
    return Source(**{"topic": TOPIC} | ({} if is_of_machine else {"component": "id"}) | keys)


def some_number(random):
    number = random.choice([random.randrange(999), round(random.uniform(0, 99), 2), 10 ** random.uniform(-9, 16)])
    return str(number) if random.random() < 0.2 else number


def some_message(random, depth=0):
    usual = {
        "id": random.choice(["a", "Düse", 42]),
        "größe": "\t",
        "kind": random.choice(["wear", "wear", "wear", "x", 7.0]),
        "ts": random.choice(TIMES),
        "v": some_number(random),
        "n": random.randrange(3),
        "q": random.choice(["Good", "Good", "Bad_Timeout", 0, 192]),
        "what": random.choice(["sample", " SWAP", "störung", 1, "retired", "corrected", None]),
        "deep": {"v": some_number(random), "a.b": 3} | random.choice([{}, {"a": None}, {"a": {"b": 4}}]),
        "raw": [some_number(random) for _ in range(random.randrange(4))],
    }
    if not depth:
        usual["parts"] = [some_message(random, 1) for _ in range(random.randrange(3))]
        usual["sides"] = {"left": some_message(random, 1), "rächts": random.choice([2.5, [usual["deep"], 1]])}
    return {
        name: random.choice(ODD) if random.random() < 0.04 else usual[name] for name in usual if random.random() < 0.97
    }


def some_document(random):
    message, form = some_message(random), random.randrange(20)
    inside = random.choice([message, message, json.dumps(message), [message, 1], random.choice(ODD)])
    return {
        0: [message, random.choice(ODD), {"schema": None, "payload": inside}],
        1: {"schema": {}, "payload": inside, "id": random.choice([None, None, "a"])},
        2: {"specversion": "1.0", "subject": "s", "time": random.choice([*TIMES, 0, "", None]), "data": inside},
        3: {"specversion": random.choice([None, 1]), "data_base64": random.choice([None, "e30="])} | message,
        4: random.choice([some_number(random), *ODD]),
        5: {"schema": {"fields": [random.choice(LOGICAL), random.choice(ODD)]}, "payload": inside},
        6: message | {"v": None, "fields": {}, "name": "n", "tags": {}, "timestamp": random.choice([1, 1, None])},
    }.get(form, message)


def some_record(random):
    spelling = {"ensure_ascii": random.random() < 0.5, "indent": random.choice([None, None, 1])}
    value = (
        random.choice([b""] * 18 + [b"\0\0\0\0\7", b"\xef\xbb\xbf"])
        + json.dumps(some_document(random), **spelling).encode()
    )
    if random.random() < 0.1:
        value = value.replace(random.choice([b'"n"', b'"left"', b'"q"']), random.choice([b'"v"', b'"id"', b'"sides"']))
    while random.random() < 0.15:
        place = random.randint(0, len(value))
        value = value[:place] + random.choice(SCRAPS) + value[place + random.choice([0, 1, 2, len(value)]) :]
    keys = [
        None,
        b"",
        b"\xff",
        b'"m\\u0031"',
        b'{"id": 7}',
        b'\0\0\0\0\1{"id": "k"}',
        b'{"schema":{},"payload":{"id":1}}',
    ]
    headers = [("kind", b"wear"), ("a.b", "ä".encode()), ("kind", None), ("kind", b"\xff"), ("ce_time", b"1773036000")]
    return (
        random.choice([b"m1"] * 7 + keys),
        value if random.random() < 0.98 else random.choice([None, b""]),
        [header for header, share in zip(headers, (0.8, 0.8, 0.1, 0.1, 0.3), strict=True) if random.random() < share],
    )


def fetched(records):
    """Keys, values and headers, as a fetch gives them."""
    builder = DefaultRecordBatchBuilder(2, 0, False, -1, 0, 0, 1 << 30)
    for offset, (key, value, headers) in enumerate(records):
        builder.append(offset, 1000 + offset, key, value, headers)
    return read_batches(bytes(builder.build()), 0, ())[0]


def meaning(batch):
    """All of it but the spelling of times and numbers."""
    origins = batch.messages.index[["offset", "stamp_ms"]].tolist()
    messages = [(key, orjson.loads(value)) for key, value in batch.messages]
    for _, message in messages:
        if isinstance(time := message.get("time"), str | int):
            message["time"] = ("ISO", iso_seconds(time)) if isinstance(time, str) else float(time)
    return [*zip(origins, messages, strict=True), *batch.rejections, batch.ignored]


def compare(mapping, records):
    fast, plain = meaning(map_batch(mapping, TOPIC, records)), meaning(map_plainly(mapping, TOPIC, records, records))
    for one, other in zip(fast, plain, strict=True):
        assert one == other, f"{one} is not {other}"


def compare_at_random(seed, mappings, records):
    """Gives each mapping with its records, once they are found to be mapped alike."""
    random = Random(seed)
    pool = fetched([some_record(random) for _ in range(10 * records)])
    for _ in range(mappings):
        start = random.randrange(9 * records)
        mapping = Mapping(*(some_source(random) for _ in range(random.choice([1, 1, 1, 2]))))
        compare(mapping, chosen := pool[start : start + records])
        yield mapping, chosen
