"""The format of a topic that no source describes yet, and its latest messages."""

import re
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass

from schemas.config import Config
from schemas.errors import WearcastError
from schemas.rejections import RejectedError
from schemas.sources import Source
from stream_app.kafka.cluster import Cluster
from stream_app.sources.birth_log import BirthLog
from stream_app.sources.dry_run import source_sample
from stream_app.sources.envelopes import parse
from stream_app.sources.formats.framed import Framed, schema_id, with_its_id
from stream_app.sources.mapping import scopes_of
from stream_app.sources.paths import Foreign, Scope
from stream_app.sources.reader import Readers

_POINT = re.compile(rb"(?:\s*#.*\n)*+\s*+(?![{\[\"])(?:\\.|[^\s\0])++ (?:\\.|[^\s=\0])++=[^\s]")
_NAMES = {"json": "JSON", "influx": "line protocol", "sparkplug": "Sparkplug B"}


@dataclass(frozen=True)
class Sample:
    keys: dict[str, str]  # of a source: its `topic`, and what it needs to know of the format
    format_name: str
    records: int
    messages: list[Scope]
    complaints: Counter[str]  # about the records that could not be decoded


async def sample(cluster: Cluster, config: Config, topic: str, count: int) -> Sample:
    records = [record for record in (await source_sample(cluster, topic, count)).values() if record.value]
    if not records:
        raise WearcastError(f"{topic} holds no records to look at. Try again once it has some.")
    [(form, _)] = Counter(map(_format_keys, records)).most_common(1)
    keys = {"topic": topic, **dict(form)}
    source = Source.model_validate(keys | {"component": "$key", "level": "$value"})  # so that keys are decoded too
    readers = Readers(config.model_copy(update={"sources": (source,)}))
    reader, complaints = readers.kafka[topic], Counter[str]()
    messages: list[Scope] = []
    if reader.is_sparkplug:
        await BirthLog(cluster, readers).recall([topic])
    await reader.decoder.prepare(records)
    for record in records:
        decoded, refused = reader.decoded(record)
        try:
            messages += scopes_of(decoded, parse(decoded.value)) if decoded.value else []
            complaints.update([refused.error.message] if refused else [])
        except RejectedError as error:
            complaints[error.message] += 1
    kinds = set(reader.decoder.kinds.values()) if isinstance(reader.decoder, Framed) else ()
    name = f"{' and '.join(sorted(kinds))}, through the schema registry" if kinds else _NAMES[source.format]
    if not messages:
        raise WearcastError(_why_not(topic, records, complaints, config))
    return Sample(keys, name, len(records), messages, complaints)


def _format_keys(record: Foreign) -> tuple[tuple[str, str], ...]:
    value = with_its_id(record)
    with suppress(RejectedError):
        if value.lstrip().startswith((b"{", b"[")):  # some bridges keep Sparkplug's topic, but write JSON
            parse(value)
            return ()
    for path, text in [("$key", record.key), *((f"$header.{name}", text) for name, text in record.headers)]:
        if b"spBv1.0/" in (text or b""):
            return ("format", "sparkplug"), *[("sparkplug_topic", path)] * (path != "$key")
    return (("format", "influx"),) if _POINT.match(value[:4096]) and not schema_id(value) else ()


def _why_not(topic: str, records: list[Foreign], complaints: Counter[str], config: Config) -> str:
    if config.registry is None and any(schema_id(with_its_id(record)) for record in records):
        return f"{topic} is written through a schema registry. Give --registry URL, or -c with a [registry] section."
    reason = max(complaints, key=complaints.__getitem__, default="They hold no values.")
    return f"None of the latest records of {topic} can be read. {reason} docs/formats.md lists the formats."
