"""The messages that end a tick: its downtime's record, and its work list in the shape of `wearcast plan --json`."""

from typing import Any, Literal

from pydantic import BaseModel, Field, create_model

from schemas.lacks import Lack
from schemas.messages import Advisory, Id, Time

Action = Literal["continue", "replace", "failed", "deferred"]
TICKS_OWN = ("id", "version", "tick")  # of an advisory's fields, those that a plan's entry lacks


class Downtime(BaseModel):
    """Every advisory of a tick of the fleet or a group is out."""

    tick: Id
    time: Time | None = Field(description="Null for a tick without one, where times are plain numbers.")
    group: Id | None
    counts: dict[Literal["continue", "replace", "failed"], int]
    replayed: bool = Field(False, description="Only there, and true, if `replay` sent the tick.")
    lacking: list[Lack] = Field([], description="Only there if the tick went ahead without a source.")


class Decision(BaseModel):
    """What the list adds to an advisory."""

    action: Action = Field(description="The plant's decision.")
    advice: Literal["continue", "replace", "failed"] = Field(description="The part's own, as in its advisory.")
    reason: str = Field(description="`failed`, `due` or `opportunity`, or why it waits.")
    why: str | None = Field(description="The reason in words.")
    job: str = Field(description="An id that stays the same until the life ends.")
    hours: float = Field(ge=0)
    due: Time | None = Field(description="The downtime at which it will probably be done.")


_ADVISED: dict[str, Any] = {
    name: (field.annotation, field)
    for name, field in Advisory.model_fields.items()
    if name not in (*TICKS_OWN, "action")
}
WorkEntry = create_model("WorkEntry", __base__=Decision, __doc__="A job, or a part that waits.", **_ADVISED)


class OpenedMachine(BaseModel):
    """A machine to open. A part that is in none stands for itself."""

    machine: Id
    group: Id | None
    components: list[Id]
    hours: float = Field(ge=0)
    setup_cost: float = Field(ge=0)
    cost: float = Field(ge=0, description="Of the jobs and the set-up.")


class Order(BaseModel):
    """Spares to order."""

    type: str
    count: int = Field(ge=1)
    order_by: Time
    needed_by: Time


class Shortage(BaseModel):
    """A type whose spares may run out before a new order can arrive."""

    type: str
    risk: float = Field(ge=0, le=1)


class SparesDue(BaseModel):
    """How many of a type will probably be replaced at a downtime."""

    downtimes_ahead: int = Field(ge=0)
    due: Time | None
    type: str
    count: int = Field(ge=1)


class Deferral(BaseModel):
    """What the parts that wait put at risk."""

    already_failed: int = Field(ge=0)
    failures_expected: float = Field(ge=0)
    cost_of_waiting: float = Field(ge=0)


class WorkPart(Downtime):
    """A downtime's work list, or a part of it. The parts' arrays join up in order, and all else is in each."""

    counts: dict[Action, int] = Field({}, description="By the plant's decision.")  # type: ignore[assignment]
    part: int = Field(ge=1)
    parts: int = Field(ge=1)
    error: str | None = Field(None, description="Only there if no list could be made. None of what follows is, then.")
    deferred: Deferral | None = None
    hours: float | None = Field(None, ge=0)
    cost: float | None = Field(None, ge=0)
    saving: float | None = Field(None, ge=0, description="Expected, over deciding part by part.")
    spares: list[SparesDue] = Field([])
    orders: list[Order] = Field([])
    shortages: list[Shortage] = Field([])
    machines: list[OpenedMachine] = Field([])
    components: list[WorkEntry] = Field([], description="All but those to keep running, most urgent first.")  # type: ignore[valid-type]
