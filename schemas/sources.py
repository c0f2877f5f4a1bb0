"""A `[[sources]]` section: somebody else's topic, and where in its messages our fields are."""

import re
from collections.abc import Iterable
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from schemas.columns import Zone
from schemas.fields import EXTRAS, LABELS, MOST_MEASURES, Number
from schemas.section import Section
from schemas.times import duration_seconds

PATH_ROOTS = ("$", "$key", "$header", "$topic", "$name", "$value", "$envelope")
Format = Literal["json", "influx", "sparkplug"]
QualityScheme = Literal["opc-ua", "opc-da"]
# Longer than Kafka takes to abort a dead producer's transaction, or the group to replace a dead worker.
TICK_WAIT = "2m"
_MISSES_DEATHS = re.compile(r"spBv1\.0/[^/]+/([^+#]|[^/]+/[^/]+/[^#])")  # an MQTT filter of one kind, or of devices
PLACEHOLDER = re.compile(r"\{([^{}]+)\}")


def path_steps(path: str) -> list[str]:
    return re.sub(r"\[(-?\d+)\]", r".\1", path).removeprefix(".").split(".")


def _path(text: str) -> str:
    for path in [] if text.startswith("=") else PLACEHOLDER.findall(text) or [text]:
        steps = path_steps(path)
        if "" in steps or re.search(r"[{}\[\]]", "".join(steps)):
            raise ValueError(f'"{text}" is not a path; write one like "values.wear" or "channels[0].value"')
        if steps[0].startswith("$") and steps[0] not in PATH_ROOTS:
            raise ValueError(f'"{steps[0]}" is not known; a path may start with {", ".join(PATH_ROOTS)}')
    return text


def _template(text: str) -> str:
    return _path(text) if PLACEHOLDER.search(text) else text


def _kafka_topic(name: str) -> str:
    if not re.fullmatch(r"[A-Za-z0-9._-]{1,249}", name):
        raise ValueError(f'"{name}" is not the name of a Kafka topic; for an MQTT topic use the key `mqtt`')
    return name


def _mqtt_filter(text: str) -> str:
    if not text or not re.fullmatch(r"((\+|[^+#/\0]*)/)*(\+|#|[^+#/\0]*)", text):
        raise ValueError(f'"{text}" is not an MQTT topic filter; write one like "plant/+/wear" or "plant/#"')
    return text


def _duration(text: str) -> str:
    duration_seconds(text)
    return text


Path = Annotated[str, AfterValidator(_path)]
Choices = Annotated[
    list[str | bool | int | float], BeforeValidator(lambda value: value if isinstance(value, list) else [value])
]


class Source(Section):
    """docs/mapping.md explains each key."""

    topic: Annotated[str, AfterValidator(_kafka_topic)] | None = None
    mqtt: Annotated[str, AfterValidator(_mqtt_filter)] | None = None
    format: Format = "json"
    sparkplug_topic: Path | None = None
    where: dict[Path, Choices] = Field(default_factory=dict)
    each: Path | None = None
    component: Path = "component"
    machine: Path | None = None
    time: Path | None = None
    level: Path | None = None
    damage: Path | None = None
    event: Path | None = None
    event_id: Path | None = None
    of: Path | None = None
    by: Path | None = None
    ref: Path | None = None
    group: Path | None = None
    meter: Path | None = None
    seq: Path | None = None
    threshold_level: Path | None = None
    measures: dict[Annotated[str, AfterValidator(_template)], Path] = Field(
        default_factory=dict, max_length=MOST_MEASURES
    )
    type: str | None = None
    events: dict[str, Literal["installed", "replaced", "failed", "retired", "reverted"]] = Field(default_factory=dict)
    quality: Path | None = None
    quality_scheme: QualityScheme | None = None
    missing: Choices = Field(default_factory=list)
    scale: Number = 1.0
    offset: Number = 0.0
    time_format: str | None = None
    timezone: Zone = "UTC"
    tick_wait: Annotated[str, AfterValidator(_duration)] | None = None

    @property
    def fixed_group(self) -> str:
        """The group of all its messages, or "" if they may have any."""
        return self.group[1:] if self.group and self.group.startswith("=") else ""

    @property
    def subject(self) -> str:
        """The field that says what its messages are about. Measures alone may be those of a whole machine."""
        is_of_part = "component" in self.model_fields_set or self.level or self.damage or self.event
        return "machine" if self.machine and not is_of_part else "component"

    @property
    def fields(self) -> tuple[str, ...]:
        """Those that its readings and events share, in the order that they are written."""
        return tuple(dict.fromkeys((self.subject, "time", *(name for name in EXTRAS if getattr(self, name)))))

    @property
    def labels(self) -> tuple[str, ...]:
        """The fields that only its events have."""
        return tuple(name for name in LABELS if getattr(self, name))

    @property
    def reads_sensor(self) -> bool:
        return bool(self.level or self.damage or self.measures)

    @property
    def reports_changes(self) -> bool:
        """Sparkplug sends only changes, but silence can be trusted only where a node's death would be heard."""
        return self.format == "sparkplug" and self.reads_sensor and not _MISSES_DEATHS.search(self.mqtt or "")

    def is_optional(self, field: str) -> bool:
        return field in EXTRAS and field != self.subject

    @model_validator(mode="before")
    @classmethod
    def _time_of_the_format(cls, given: Any) -> Any:
        has_own_time = isinstance(given, dict) and given.get("format") in ("influx", "sparkplug")
        return {"time": "timestamp"} | given if has_own_time else given

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        if (self.topic is None) == (self.mqtt is None):
            raise ValueError("needs either `topic` (on Kafka) or `mqtt` (a topic filter)")
        if self.tick_wait and self.mqtt:
            raise ValueError("`tick_wait` is for a Kafka `topic`, since no tick waits for MQTT; leave it out")
        if self.level and self.damage:
            raise ValueError("has both `level` and `damage`; keep one, or write two sources with a `where` each")
        if not (self.level or self.damage or self.event or self.measures):
            raise ValueError("needs `level`, `damage`, `measures` or `event`: the path to it in a message")
        if self.scale == 0:
            raise ValueError("`scale` must not be 0")
        if self.offset and not self.level:
            raise ValueError("`offset` is added to `level`, which this source lacks")
        if self.events and not self.event:
            raise ValueError("`events` needs `event`: the path to the word that it translates")
        if self.labels and not self.event:
            raise ValueError(f'`{self.labels[0]}` needs `event`: the path to its word, or a fixed one as "=replaced"')
        if self.quality_scheme and not self.quality:
            raise ValueError("`quality_scheme` needs `quality`: the path to the code that it explains")
        return self

    @model_validator(mode="after")
    def _births_can_be_found(self) -> Self:
        if self.sparkplug_topic and not (self.format == "sparkplug" and self.topic):
            raise ValueError('`sparkplug_topic` is for a Kafka `topic` with format = "sparkplug"')
        paths = PLACEHOLDER.findall(self.sparkplug_topic or "") or [self.sparkplug_topic or "$key"]
        if any(path_steps(path)[0] not in ("$key", "$header", "$topic") for path in paths):
            raise ValueError('`sparkplug_topic` must lie outside the payload, as "$key" or "$header.NAME" does')
        if self.format == "sparkplug" and re.search(r"(^|/)[ND]DATA(/|$)", self.mqtt or ""):
            raise ValueError("`mqtt` would miss the births, which name the metrics; write + in place of NDATA or DDATA")
        return self


def tick_wait_seconds(sources: Iterable[Source]) -> float:
    """Of the sources of one topic: the longest that any gives."""
    return max(map(duration_seconds, [source.tick_wait for source in sources if source.tick_wait] or [TICK_WAIT]))


def _one_format_a_topic(sources: tuple[Source, ...]) -> tuple[Source, ...]:
    first: dict[tuple[str | None, str | None], Source] = {}
    for source in sources:
        other = first.setdefault((source.topic, source.mqtt), source)
        if (other.format, other.sparkplug_topic) != (source.format, source.sparkplug_topic):
            topic = source.topic or source.mqtt
            raise ValueError(f"those that read {topic} must all have the same `format` and `sparkplug_topic`")
    return sources


Sources = Annotated[tuple[Source, ...], AfterValidator(_one_format_a_topic)]
