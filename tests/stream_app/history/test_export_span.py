import numpy as np
import orjson
import pytest

from schemas.config import Config
from stream_app.core.decoding.decode import decode
from stream_app.core.records import Records
from stream_app.history.export_span import Span


@pytest.mark.parametrize(
    ("times", "span"),
    [
        (["2026-03-02T00:00:00Z", 1772323200000, None], "2026-03-01T00:00:00Z to 2026-03-09T06:00:00Z"),
        ([168, 0.5, 24], "0.5 to 168"),
    ],
)
def test_the_span_is_that_of_the_messages_own_times_and_not_of_ticks(times, span):
    messages = [{"component": "a", "damage": 1, "time": time} for time in times]
    found = Span(Config())
    for message in [*messages, {"tick": "ahead", "time": "2026-04-01T00:00:00Z"}]:
        found.widen(decode(Records.of([None], [orjson.dumps(message)], 1773036000000)).items, np.arange(1))
    assert found.sentences() == [f"Their times run from {span}."]
