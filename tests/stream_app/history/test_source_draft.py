import tomllib
from collections import Counter

import orjson
import pytest

from schemas.config import Config
from stream_app.history.source_draft import draft
from stream_app.reports.dry_run import print_draft
from stream_app.sources.mapping import Mapping, scopes_of
from stream_app.sources.paths import Foreign
from stream_app.sources.sampling import Sample

MS = 1_772_431_200_000


def sample_of(message, key=None):
    """`message` makes one from a count, which two machines take in turns."""
    records = [Foreign("plant", orjson.dumps(message(n)), key and key(n).encode()) for n in range(40)]
    scopes = [scope for record in records for scope in scopes_of(record, orjson.loads(record.value))]
    return Sample({"topic": "plant"}, "JSON", len(records), scopes, Counter()), records


@pytest.mark.parametrize(
    ("message", "key", "expected"),
    [
        (
            lambda n: {
                "id": f"uuid-{n}",
                "machineId": n % 2,
                "measuredAt": MS + n,
                "v": {"temp": n, "flankWear": "0.1"},
            },
            None,
            {"component": "machineId", "time": "measuredAt", "level": "v.flankWear"},
        ),
        (
            lambda n: {"ts": MS + n, "nozzles": [{"position": no, "gap": {"um": 250 + n}} for no in (1, 2)]},
            lambda n: f"m{n % 2}",
            {"each": "nozzles", "component": "{$key}-{position}", "time": "$.ts", "level": "gap.um"},
        ),
        (
            lambda n: {"device": "a", "metric": ["rpm", "wear", "rpm"][n % 3], "value": n, "quality": 192 * (n > 2)},
            None,
            {"where": {"metric": "wear"}, "component": "device", "level": "value"}
            | {"quality": "quality", "quality_scheme": "opc-da"},
        ),
        (
            lambda n: {"schema": None, "payload": {"Bauteil": "a", "Zeit": "2026-03-02 06:00", "Zuwachs": n}},
            None,
            {"component": "Bauteil", "time": "Zeit", "damage": "Zuwachs"},
        ),
        (lambda n: n / 10, lambda n: f"m{n % 2}", {"component": "$key", "level": "$value"}),
    ],
)
def test_the_printed_draft_is_a_configuration_that_reads_the_sample(capsys, message, key, expected):
    sample, records = sample_of(message, key)
    print_draft(sample, draft(sample), None, as_json=False)
    settings = tomllib.loads(capsys.readouterr().out)
    assert settings["sources"] == [{"topic": "plant", **expected}]
    assert Mapping(*Config.model_validate(settings).sources).messages(records[-3])


def test_a_topic_s_own_text_cannot_add_to_the_configuration_or_steer_the_terminal(capsys):
    name = 'wear"\nkafka = 1\x1b\x7f'
    sample, _ = sample_of(lambda n: {"id": "\n[kafka]\x1b", name: n})
    print_draft(sample, draft(sample), None, as_json=False)
    printed = capsys.readouterr().out
    assert tomllib.loads(printed) == {"sources": [{"topic": "plant", "component": "id", "level": name}]}
    assert "\x1b" not in printed


def test_a_sample_without_a_number_says_what_is_missing():
    sample, _ = sample_of(lambda n: {"note": "hello"})
    assert "No field looks like the `level`. Add its path." in draft(sample).doubts
