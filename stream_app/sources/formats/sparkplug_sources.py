"""What the sources of a Sparkplug topic, or of all MQTT filters, make of its metrics."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from schemas.rejections import RejectedError
from schemas.sources import Source
from stream_app.sources.fields import matches, where_patterns
from stream_app.sources.formats.births import Sender
from stream_app.sources.formats.decoder import as_json
from stream_app.sources.mapping import Mapping, covers
from stream_app.sources.paths import Foreign

NAMESPACE = "spBv1.0"


class SparkplugSources:
    def __init__(self, sources: Sequence[Source]) -> None:
        self._filters = [source.mqtt for source in sources if source.mqtt]
        self._counting = [(source, Mapping(source)) for source in sources if source.event or source.damage]
        self._reading = [source for source in sources if source.reads_sensor]
        self._hears_all: dict[tuple[str, str], bool] = {}

    def may_count(self, sender: Sender, name: str) -> bool:
        """Whether some value of this metric could be an event or a shock."""
        return _may_be_of([source for source, _ in self._counting], sender, name)

    def may_be_read(self, sender: Sender, name: str) -> bool:
        """Whether this metric could be a component's sensor."""
        return _may_be_of(self._reading, sender, name)

    def counts(self, record: Foreign, message: dict[str, Any]) -> bool:
        """Whether this message of the record is an event or a shock."""
        alone = record._replace(value=as_json(message))
        for source, mapping in self._counting:
            with suppress(RejectedError):
                found = mapping.messages(alone) if not source.mqtt or covers(source.mqtt, record.topic) else []
                if any("event" in one or "damage" in one for one in found):
                    return True
        return False

    def hear_all(self, record: Foreign, node: tuple[str, str]) -> bool:
        """Of this record's node. Its devices share one `seq`, so a filter that leaves some out sees gaps in it."""
        if not self._filters:
            return True
        if node not in self._hears_all:
            start = f"{record.topic.partition(NAMESPACE)[0]}{NAMESPACE}/{node[0]}"
            topics = f"{start}/NDATA/{node[1]}", f"{start}/DDATA/{node[1]}/any device"
            self._hears_all[node] = all(any(covers(one, topic) for one in self._filters) for topic in topics)
        return self._hears_all[node]


def _may_be_of(sources: Sequence[Source], sender: Sender, name: str) -> bool:
    known = dict(zip(("group", "node", "device", "name"), (*sender, name), strict=True))
    return any(
        all(matches(known[path], where_patterns(choices)) for path, choices in one.where.items() if path in known)
        for one in sources
    )
