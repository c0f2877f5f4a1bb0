"""Noticing a `quality` path that finds nothing. An absent quality is good, so a mistyped path passes bad readings."""

from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from itertools import islice

from schemas.rejections import RejectedError
from schemas.sources import Source
from stream_app.sources.hints import paths_instead
from stream_app.sources.mapping import Mapping
from stream_app.sources.paths import Foreign, Scope

LIVE_READINGS = 20  # without a quality, before a stream is warned about
_MOST_RECORDS = 10_000  # of a topic, since looking is slow and one of its sources may have no readings

_Key = tuple[str | None, ...]


class QualityWatch:
    """Warns once for each source, when it has had `enough` readings and none with a quality."""

    def __init__(self, enough: int = LIVE_READINGS) -> None:
        self._enough = enough
        self._settled: set[_Key] = set()
        self._lacking: Counter[_Key] = Counter()
        self._looked_at: Counter[str | None] = Counter()

    def warnings(self, mapping: Mapping, records: Iterable[Foreign]) -> list[str]:
        """The records are decoded ones. None is taken once every source is settled."""
        if not (watched := {_key(source) for source in mapping.sources if source.quality} - self._settled):
            return []
        topic = mapping.sources[0].topic or mapping.sources[0].mqtt
        examples: dict[_Key, tuple[Source, Scope]] = {}
        for record in islice(records, _MOST_RECORDS - self._looked_at[topic]):
            self._looked_at[topic] += 1
            with suppress(RejectedError):
                for source, scope, quality in mapping.qualities(record):
                    if quality is None:
                        self._lacking[key := _key(source)] += 1
                        examples[key] = source, scope
                    else:
                        self._settled.add(_key(source))
            if watched <= self._settled:
                break
        due = [key for key in examples if key not in self._settled and self._lacking[key] >= self._enough]
        self._settled.update(due)
        return [_warning(*examples[key], self._lacking[key]) for key in due]


def _key(source: Source) -> _Key:
    return source.topic, source.mqtt, source.quality, source.each, str(source.where)


def _warning(source: Source, scope: Scope, readings: int) -> str:
    return (
        f"No reading of {source.topic or source.mqtt} so far ({readings:,}) has anything at `{source.quality}`, the "
        f"source's `quality`, so all count as good. {paths_instead(scope, source.quality or '')} "
        "Correct the path, unless the sender leaves out a good quality, as OPC UA does."
    )
