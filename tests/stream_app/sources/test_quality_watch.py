import orjson

from stream_app.sources.batches import map_batch
from stream_app.sources.quality_watch import LIVE_READINGS, QualityWatch
from tests.foreign_records import TOPIC, fetched
from tests.stream_app.sources.scanning.test_scanner import mapping_of

BAD = {"id": "a", "v": 1, "StatusCode": "Bad"}


def warnings(mapping, *batches):
    watch = QualityWatch()
    fetches = (fetched((None, orjson.dumps(one), []) for one in batch) for batch in batches)
    return [watch.warnings(mapping, map_batch(mapping, TOPIC, records).records) for records in fetches]


def test_a_quality_path_that_no_reading_has_is_warned_about_once():
    early, [warning], later = warnings(mapping_of(quality="Status"), [BAD] * (LIVE_READINGS - 1), [BAD], [BAD] * 50)
    assert "`Status`, the source's `quality`" in warning and "`StatusCode`" in warning
    assert early == later == []


def test_one_reading_with_a_quality_shows_that_the_path_is_right():
    good = [{"id": "a", "v": 1}] * 50
    assert warnings(mapping_of(quality="StatusCode"), [*good, BAD], good) == [[], []]


def test_messages_for_others_say_nothing_about_the_path():
    others = [{"id": "b", "v": 1}, {"id": "a", "what": "replaced"}] * 50
    assert warnings(mapping_of(quality="StatusCode", where={"id": "a"}, event="what"), others) == [[]]
