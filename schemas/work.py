"""The `[work]` section: what opening a machine costs, and what a crew can do. docs/configuration.md has each key."""

from typing import Annotated

from pydantic import Field

from schemas.quantities import NotNegative
from schemas.section import Section


class Terms(Section):
    """Of the plant, a group or a stop. What the narrower leaves out, the wider gives."""

    setup_cost: NotNegative | None = None
    crew_hours: NotNegative | None = None


class Work(Terms):
    service_level: Annotated[float, Field(strict=True, ge=0.5, le=0.9999)] = 0.95
    groups: dict[str, Terms] = Field(default_factory=dict)

    def of(self, group: str | None) -> Terms:
        own = self.groups.get(group or "")
        return self.model_copy(update=own.model_dump(exclude_none=True)) if own else self
