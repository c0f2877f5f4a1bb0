"""The configuration file as a whole."""

from typing import Literal, Self

from pydantic import Field, PrivateAttr

from schemas.columns import Columns
from schemas.component_type import ComponentType
from schemas.kafka import File, Kafka
from schemas.notify import Receivers
from schemas.register import NO_REGISTER, Register
from schemas.registry import Registry
from schemas.schedule import Schedule
from schemas.section import Section
from schemas.sources import Source, Sources
from schemas.work import Work


class Config(Section):
    """`types` may be empty, for commands that only need `[kafka]` or `[columns]`."""

    version: Literal[1] = 1
    assets: File | None = None
    types: dict[str, ComponentType] = Field(default_factory=dict)
    columns: Columns = Columns()
    kafka: Kafka = Kafka()
    registry: Registry | None = None
    sources: Sources = ()
    schedule: Schedule | None = None
    work: Work | None = None
    notify: Receivers = ()
    _assets: Register = PrivateAttr(NO_REGISTER)

    @property
    def plant(self) -> Register:
        """What `assets` holds, once that has been read."""
        return self._assets

    def with_plant(self, register: Register) -> Self:
        copy = self.model_copy()
        copy._assets = register
        return copy

    @property
    def plans_work(self) -> bool:
        """Whether anything in it bears on the plant as a whole. If not, each part's advice is the work list."""
        stops = self.schedule.stops if self.schedule else ()
        return (
            self.work is not None
            or any(one.only_at or one.lead_time or one.stock is not None for one in self.types.values())
            or any(one.setup_cost is not None or one.crew_hours is not None for one in stops)
            or self.plant.has_setup_costs
        )

    @property
    def kafka_sources(self) -> dict[str, list[Source]]:
        """By the topic that they read."""
        by_topic: dict[str, list[Source]] = {}
        for source in self.sources:
            if source.topic:
                by_topic.setdefault(source.topic, []).append(source)
        return by_topic

    @property
    def on_calendar(self) -> bool | None:
        """None unless there are types and they agree."""
        clocks = {part_type.on_calendar for part_type in self.types.values()}
        return clocks.pop() if len(clocks) == 1 else None
