import orjson
import pytest
from pydantic import ValidationError

from schemas.config import Config
from tests.stream_app.sources.formats.reading import read, reader_of, refusal

KEYS = {"component": "id", "level": "wear"}


def message(**fields):
    return orjson.dumps({"id": "a", "wear": 1} | fields)


@pytest.mark.parametrize(
    ("scheme", "good", "bad"),
    [
        ("opc-ua", [0, 0x00960000, 192, "0x00000000"], [0x40000000, 0x80000000, -2147483132, "Bad_Timeout"]),
        ("opc-da", [192, 216, 0x12C0, "192"], [0, 64, 128]),
        (None, ["Good", True, None, {}, {"Code": 0}, "OK (0x0)"], ["Uncertain", False, {"Symbol": "BadTimeout"}]),
        (None, ["The operation succeeded. StatusGood (0x0)"], ["It timed out. StatusBadTimeout (0x800A0000)"]),
    ],
)
def test_a_reading_of_bad_quality_is_skipped_and_is_no_fault(scheme, good, bad):
    reader = reader_of(**KEYS, quality="q", quality_scheme=scheme, where={"id": "a"})
    messages, refusals = read(reader, *(message(q=one) for one in good), *(message(q=one, wear=9) for one in bad))
    assert ([one["level"] for one in messages], refusals) == ([1] * len(good), [])


@pytest.mark.parametrize("quality", [0, "Calibrating"])
def test_a_quality_that_could_be_good_or_bad_is_rejected_with_the_key_that_settles_it(quality):
    assert "set `quality_scheme`" in refusal(reader_of(**KEYS, quality="q"), message(q=quality))


def test_a_missing_value_is_no_reading_and_no_measure_however_it_is_spelt():
    reader = reader_of(**KEYS, missing=[-999, "n/a"], measures={"heat": "heat"}, scale=2)
    records = [message(wear=one, heat=one) for one in (-999, -999.0, "-999.0", " n/a")]
    assert read(reader, *records, message(heat=-999), message(wear=-999, heat=5)) == (
        [{"component": "a", "level": 2}, {"component": "a", "measures": {"heat": 5}}],
        [],
    )


@pytest.mark.parametrize(
    ("settings", "said"),
    [
        ({"sources": [{"topic": "t", "level": "v", "quality_scheme": "opc-ua"}]}, "needs `quality`"),
        (
            {"sources": [{"topic": "t", "level": "v"}, {"topic": "t", "level": "v", "format": "influx"}]},
            "same `format`",
        ),
        ({"sources": [{"mqtt": "spBv1.0/+/DDATA/#", "level": "v", "format": "sparkplug"}]}, "would miss the births"),
        ({"registry": {"url": "https://me:secret@registry"}}, "must hold no login"),
        ({"registry": {"url": "http://registry", "ca_file": "ca.pem"}}, "begins with https://"),
        ({"registry": {"url": "http://registry", "username": "me"}}, "needs both"),
    ],
)
def test_settings_that_cannot_work_are_refused(settings, said):
    with pytest.raises(ValidationError, match=said):
        Config.model_validate(settings)
