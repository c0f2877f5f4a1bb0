"""A topic's format and mapping together: from a record's bytes to our messages."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple

from schemas.config import Config
from schemas.messages import MOST_RECORD_BYTES
from schemas.rejections import Reason, RejectedError
from schemas.sources import Source
from stream_app.sources.formats.births import Births
from stream_app.sources.formats.decoder import Decoder, PartlyRejectedError, extra
from stream_app.sources.formats.failing_schemas import GivingUpClient
from stream_app.sources.formats.framed import Framed
from stream_app.sources.formats.json_lines import JsonLines
from stream_app.sources.formats.sparkplug_nodes import Nodes
from stream_app.sources.mapping import Fields, Mapping, covers
from stream_app.sources.paths import Foreign

MQTT_ORIGIN = "mqtt:"  # and then the topic; no Kafka topic has a colon in its name


class Refused(NamedTuple):
    error: RejectedError
    value: bytes | None  # the record's, or its bad part


class Reader:
    def __init__(self, decoder: Decoder, sources: Sequence[Source]) -> None:
        self.decoder, self.mapping = decoder, Mapping(*sources)
        self.is_sparkplug = sources[0].format == "sparkplug"

    def read(self, record: Foreign) -> tuple[list[Fields], Refused | None]:
        """Once the decoder is prepared for it."""
        decoded, refused = self.decoded(record)
        try:
            return self.mapping.messages(decoded), refused
        except RejectedError as error:
            return [], Refused(error, record.value)

    def decoded(self, record: Foreign) -> tuple[Foreign, Refused | None]:
        """As the mapping sees it, with what had to be left out."""
        try:
            return record._replace(key=self.decoder.decode_key(record.key), value=self.document(record)), None
        except RejectedError as error:
            return self.salvaged(record, error)

    def document(self, record: Foreign) -> bytes | None:
        if not (value := record.value):
            return None
        if len(value) > MOST_RECORD_BYTES:
            raise RejectedError(Reason.TOO_LARGE, f"The record has {len(value):,} bytes; the limit is 1 MiB.")
        return self.decoder.decode(record)

    def salvaged(self, record: Foreign, error: RejectedError) -> tuple[Foreign, Refused | None]:
        """As `decoded`, where `document` has raised this. What is meant for others need not be in our format."""
        part, rest = (error.document, error.rest) if isinstance(error, PartlyRejectedError) else (None, record.value)
        left = record._replace(key=self.decoder.decode_key(record.key), value=part)
        return left, Refused(error, rest) if self.mapping.may_want(left) else None


class Readers:
    """Those of a configuration. Each loads its libraries and secrets when it is first asked for."""

    def __init__(self, config: Config, new_births: Callable[[], Births] = Births) -> None:
        self._config = config
        self.births: dict[str, Births] = defaultdict(new_births)  # by Kafka topic, and MQTT_ORIGIN for all of MQTT
        self.nodes: dict[str, Nodes] = defaultdict(Nodes)  # likewise

    @cached_property
    def kafka(self) -> dict[str, Reader]:
        return {topic: Reader(self.decoder(own), own) for topic, own in self._config.kafka_sources.items()}

    @cached_property
    def mqtt_decoders(self) -> dict[str, Decoder]:
        """By format."""
        own = [source for source in self._config.sources if source.mqtt]
        return {form: self.decoder([one for one in own if one.format == form]) for form in {one.format for one in own}}

    def mqtt(self, topic: str) -> Reader | None:
        """Of the sources whose filters cover an MQTT topic. If they differ in format, the first decides."""
        if not (covering := [one for one in self._config.sources if one.mqtt and covers(one.mqtt, topic)]):
            return None
        form = covering[0].format
        return Reader(self.mqtt_decoders[form], [source for source in covering if source.format == form])

    def decoder(self, sources: Sequence[Source]) -> Decoder:
        """For the sources of one topic."""
        match (first := sources[0]).format:
            case "influx":
                with extra("influx", "line-protocol-parser"):
                    from stream_app.sources.formats.influx import Influx
                return Influx()
            case "sparkplug":
                with extra("sparkplug", "protobuf"):
                    from stream_app.sources.formats.sparkplug import Sparkplug
                path = first.sparkplug_topic or ("$key" if first.topic else "$topic")
                origin = first.topic or MQTT_ORIGIN
                return Sparkplug(self.births[origin], self.nodes[origin], sources, path)
        if self._config.registry is None:
            return JsonLines()
        reads_keys = any("$key" in source.model_dump_json() for source in sources)
        return Framed(GivingUpClient(self._config.registry), reads_keys, first.topic)
