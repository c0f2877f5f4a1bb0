"""A `[[sources]]` section: somebody else's topic, and where in its messages our fields are."""

import re
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from schemas.columns import Zone
from schemas.fields import MOST_MEASURES, Number
from schemas.section import Section

PATH_ROOTS = ("$", "$key", "$header", "$topic", "$name", "$value", "$envelope")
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


Path = Annotated[str, AfterValidator(_path)]
Choices = Annotated[
    list[str | bool | int | float], BeforeValidator(lambda value: value if isinstance(value, list) else [value])
]


class Source(Section):
    """docs/sources.md explains each key."""

    topic: Annotated[str, AfterValidator(_kafka_topic)] | None = None
    mqtt: Annotated[str, AfterValidator(_mqtt_filter)] | None = None
    where: dict[Path, Choices] = Field(default_factory=dict)
    each: Path | None = None
    component: Path = "component"
    time: Path | None = None
    level: Path | None = None
    damage: Path | None = None
    event: Path | None = None
    group: Path | None = None
    meter: Path | None = None
    seq: Path | None = None
    threshold_level: Path | None = None
    measures: dict[Annotated[str, AfterValidator(_template)], Path] = Field(
        default_factory=dict, max_length=MOST_MEASURES
    )
    type: str | None = None
    events: dict[str, Literal["installed", "replaced", "failed", "retired"]] = Field(default_factory=dict)
    scale: Number = 1.0
    offset: Number = 0.0
    time_format: str | None = None
    timezone: Zone = "UTC"

    @model_validator(mode="after")
    def _keys_agree(self) -> Self:
        if (self.topic is None) == (self.mqtt is None):
            raise ValueError("needs either `topic` (on Kafka) or `mqtt` (a topic filter)")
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
        return self
