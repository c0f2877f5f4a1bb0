"""The messages on wearcast's topics: what an input says, and an advisory. `fields` has the rules for inputs."""

from enum import IntEnum
from typing import Annotated, Literal

from pydantic import BaseModel, Field

from schemas.fields import FIELDS, MOST_ID_BYTES

MOST_RECORD_BYTES = 1 << 20
ADVISORY_VERSION = 1
# The first header of a copy that wearcast writes: the original's Kafka timestamp, in ms. The copy's own timestamp is
# the present, since a topic may overwrite an old one, refuse it, or delete the copy for its age before it is read.
STAMP_HEADER = "wearcast.timestamp"
# Its value on a replayed reading whose plain-number time cannot show that it is old, and on the failure that it gives.
LONG_AGO_MS = 1
# On a downtime's record: {"PARTITION": [offset, count]}, from where in each partition its advisories lie, and how many.
ADVISORIES_HEADER = "advisories"
# Beside it, where work is planned: the offset in the work topic, after which the first list is this downtime's.
WORK_HEADER = "work"

Id = Annotated[str, Field(min_length=1, max_length=MOST_ID_BYTES)]
Time = Annotated[str | float, Field(description=FIELDS["time"].description)]


class Kind(IntEnum):
    """What one input says. An event's name on the wire is its kind's name in lower case."""

    DAMAGE = 1
    LEVEL = 2
    MEASURES = 3  # alone; a shock or a level may have them too
    INSTALLED = 4
    REPLACED = 5
    FAILED = 6
    RETIRED = 7
    CORRECTED = 8
    REVERTED = 9
    TICK = 10


class Reporting(IntEnum):
    """What a sensor's silence means. The numbers are stored."""

    UNSAID = 0
    CHANGES = 1  # nothing has changed
    OFFLINE = 2  # anything may have


EVENTS = {kind.name.lower(): kind for kind in Kind if Kind.INSTALLED <= kind <= Kind.REVERTED}
REPORTINGS = {one.name.lower(): one for one in Reporting if one}


class RemainingLife(BaseModel):
    """Quantiles of the intervals left until it fails."""

    p10: float
    p50: float
    p90: float


class LastReading(BaseModel):
    """The newest reading that counts, in the user's own units."""

    time: Time
    level: float | None = Field(description="Null for a shock, or for measures alone.")


class Driver(BaseModel):
    """A measure that raises the risk."""

    measure: str
    value: float | str
    usual: float | str = Field(description="Among sound parts, in the same operating conditions.")


class Advisory(BaseModel):
    """What to do with one component at one downtime, or, without a tick, that it has just failed."""

    id: str
    version: Literal[1]
    component: Id
    type: str
    group: Id | None
    machine: Id | None = Field(None, description="Only there if it is in one.")
    life: int = Field(ge=1)
    tick: Id | None
    time: Time
    action: Literal["continue", "replace", "failed"]
    damage: float | None = Field(ge=0, description="In the user's units, counted from new. Null without a threshold.")
    shocks: int = Field(ge=0)
    age: float = Field(ge=0, description="In intervals.")
    limit: float | None = Field(ge=0, description="The damage from which to replace now. Null without a threshold.")
    threshold: float | None = Field(gt=0, description="The damage at which it has failed, if its type has one.")
    failure_risk: float = Field(ge=0, le=1, description="The chance of failing before the next downtime.")
    cost_of_waiting: float | None = Field(
        None, ge=0, description="The risk, times what a failure costs beyond a planned replacement."
    )
    remaining_life: RemainingLife
    last_reading: LastReading | None = Field(None, description="Null until the life has a reading.")
    drivers: list[Driver] = Field([], max_length=3, description="The strongest first.")
    policy: str
    model: str = Field(description="A hash of the type's settings.")
    notes: list[str]
    summary: str
