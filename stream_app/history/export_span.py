"""What stretch of time an export covers, and whether older records are gone."""

import numpy as np
from numpy.typing import NDArray

from schemas.config import Config
from schemas.messages import Kind
from schemas.times import iso_text
from stream_app.core.inputs import Form
from stream_app.kafka.client.fetcher import fetching
from stream_app.kafka.cluster import Cluster
from stream_app.kafka.deletions import read_beginning
from stream_app.kafka.offset_ranges import latest_records

_SMALLEST_EPOCH = 1e8
_LAST_SECOND = 2**37  # any later has no date


class Span:
    """The earliest and latest times of readings and events: on the calendar, and in plain numbers such as cycles."""

    def __init__(self, config: Config) -> None:
        self._on_calendar = config.on_calendar
        self._dates: list[float] = []
        self._numbers: list[float] = []

    def __bool__(self) -> bool:
        return bool(self._dates or self._numbers)

    def widen(self, items: NDArray, chosen: NDArray) -> None:
        chosen = chosen[items["kind"][chosen] != Kind.TICK.value]  # a tick may be sent ahead of its time
        times, forms, stamps = (items[name][chosen] for name in ("time", "time_form", "stamp"))
        is_number = forms == Form.NUMBER.value
        is_plain = is_number & (times < _SMALLEST_EPOCH if self._on_calendar is None else not self._on_calendar)
        per_second = 1000.0 ** np.searchsorted([1e11, 1e14, 1e17], times, "right")  # an epoch's size tells its unit
        seconds = np.where(forms == Form.ABSENT.value, stamps, times / np.where(is_number, per_second, 1))
        for ends, own in ((self._dates, seconds[~is_plain]), (self._numbers, times[is_plain])):
            if len(own):
                ends[:] = min([own.min(), *ends]), max([own.max(), *ends])

    def sentences(self) -> list[str]:
        spans = [" to ".join(map(_date, self._dates)), " to ".join(f"{number:.10g}" for number in self._numbers)]
        return [f"Their times run from {', and from '.join(filter(None, spans))}."] if any(spans) else []


async def coverage(cluster: Cluster, source: str | None, span: Span) -> list[str]:
    """Sentences on an export of the readings, or of a source. A source's span goes by Kafka's timestamps."""
    topic, sentences = source or cluster.readings, span.sentences()
    async with fetching(cluster) as fetcher:
        beginning = await read_beginning(fetcher, topic)
    if source and beginning.oldest_ms:
        for newest in await latest_records(cluster, source, 1):
            dates = _date(beginning.oldest_ms / 1000), _date(newest.timestamp / 1000)
            sentences.append("Their Kafka timestamps run from {} to {}.".format(*dates))
    if beginning.loss:
        since = f" It is whole from {_date(beginning.whole_from_ms / 1000)}." if beginning.whole_from_ms else ""
        sentences.append(f"{beginning.loss}, so the export may lack the start of some lives.{since}")
        sentences.append("Keep any earlier exports." + " `wearcast status` checks the retention." * (not source))
    return sentences


def _date(seconds: float) -> str:
    return iso_text(int(min(max(seconds, 0), _LAST_SECOND)))
