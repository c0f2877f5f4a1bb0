"""Programs written against a release keep working: nothing that it offered has gone, changed or become required."""

from pathlib import Path

import orjson
import pytest

from stream_app.worker.http import probes
from stream_app.worker.metrics import Metrics
from tests.surface import surface

RELEASES = sorted(Path(__file__).with_name("fixtures").glob("surface/*.json"))


def breaks(released, today, path=""):
    if isinstance(released, dict) and isinstance(today, dict):
        for key, part in released.items():
            yield from breaks(part, today[key], f"{path} {key}") if key in today else [f"{path} {key} has gone"]
    elif path.endswith(" required"):
        yield from (f"{path} {name} is new" for name in today if name not in released)
    elif isinstance(released, list):
        yield from (f"{path} {name} has gone" for name in released if name not in today)
    elif released != today:
        yield f"{path} was {released}"


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.stem)
def test_all_that_a_release_offered_is_still_there(release):
    assert list(breaks(orjson.loads(release.read_bytes()), surface())) == []


def test_a_worker_still_has_its_probes():
    paths = {resource.canonical for resource in probes(lambda: True, Metrics()).router.resources()}
    assert paths >= {"/healthz", "/readyz", "/metrics"}


def test_a_lost_flag_a_changed_default_and_a_new_requirement_are_breaks_and_an_addition_is_none():
    released = {"tick": {"required": [], "--id": {}, "--prefix": {"default": "wearcast"}}}
    today = {"tick": {"required": ["--time"], "--prefix": {"default": "other"}, "--time": {}}, "plan": {}}
    assert RELEASES and list(breaks(released, today)) == [
        " tick required --time is new",
        " tick --id has gone",
        " tick --prefix default was wearcast",
    ]
