"""The config topic's records, and what a worker's own file does to them. tests/end_to_end has the running plant."""

import base64
import tomllib
from pathlib import Path

import orjson
import pytest

from schemas.config import Config
from schemas.errors import WearcastError
from schemas.versions import START_KEY, Version
from stream_app.config.content import content_of, digest, with_content
from stream_app.history.plant import load_plant
from stream_app.kafka.cluster import Cluster
from stream_app.kafka.versions import VersionLog
from stream_app.worker.versions.starting import is_news
from tests.faults.plant import part_type

FIXTURES = Path(__file__).parents[2] / "fixtures"
FILES = {name: Config.model_validate(tomllib.loads(part_type(cost_failure=ord(name)))) for name in "ABC"}


def stored(folder, leaving_out=b"-"):
    topic = VersionLog(Cluster("localhost", "p"))
    for key, value in orjson.loads((folder / "config.json").read_bytes()):
        if not key.encode().startswith(leaving_out):
            topic.take(key.encode(), base64.b64decode(value))
    return topic


@pytest.mark.parametrize("folder", sorted(FIXTURES.glob("config_topic_*")), ids=lambda path: path.name)
def test_a_version_that_a_release_wrote_opens_whole(folder):
    topic, file = stored(folder), load_plant(folder / "wearcast.toml")
    opened = topic.config(topic.newest, Config())
    assert (opened.types, opened.schedule, opened.work) == (file.types, file.schedule, file.work)
    assert opened.plant.parts == file.plant.parts and opened.plant.machines == file.plant.machines != {}
    assert topic.versions[1].models == {name: one.fingerprint for name, one in opened.types.items()}
    assert topic.numbers_of(file) == [1]


def test_a_version_of_which_kafka_has_deleted_a_part_is_refused_with_the_remedy():
    with pytest.raises(WearcastError, match=r"cleanup\.policy=compact"):
        stored(FIXTURES / "config_topic_1", leaving_out=b"content").content(1)


@pytest.mark.parametrize("file", sorted(FIXTURES.glob("version_*/wearcast.toml")), ids=lambda path: path.parent.name)
def test_any_configuration_comes_back_from_its_version_with_the_same_models(file):
    own = load_plant(file)
    back = with_content(Config(), orjson.loads(orjson.dumps(content_of(own))))
    assert [one.fingerprint for one in back.types.values()] == [one.fingerprint for one in own.types.values()]


@pytest.mark.parametrize(
    ("history", "file", "is_applied"),
    [
        ("", "A", True),
        ("start A", "A", False),
        ("start A", "B", True),
        ("start A, apply B", "A", False),
        ("start A, refit B, apply C", "B", False),
        ("start A, apply B", "C", True),
        ("start A, start B", "A", True),
        ("start A, start B, apply A", "B", False),
    ],
)
def test_a_starting_worker_applies_an_edited_file_and_undoes_no_apply(history, file, is_applied):
    topic = VersionLog(Cluster("localhost", "p"))
    for number, (how, name) in enumerate(map(str.split, filter(None, history.split(", "))), 1):
        content = digest(content_of(FILES[name]))
        version = Version(version=number, time="", how=how, by=None, changes=[], models={}, content=content, pieces=[])
        topic.take(b"version %d" % number, version.model_dump_json().encode())
        if how == "start":
            topic.take(START_KEY, content.encode())
    assert is_news(topic, FILES[file]) == is_applied
