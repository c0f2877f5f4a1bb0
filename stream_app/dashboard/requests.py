"""What a request to the dashboard may hold."""

from typing import Annotated, Literal, TypeVar

import orjson
from aiohttp import web
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from schemas.fields import MOST_ID_BYTES
from schemas.messages import Id
from stream_app.core.work.work_list import PLANNED
from stream_app.dashboard.fleet_view import STATUSES, Selection, Status
from stream_app.logbook.drafts import MOST_COMPONENTS

MOST_PAGE_SIZE = 1000
Label = Id | int | float
Model = TypeVar("Model", bound=BaseModel)


class ListQuery(BaseModel):
    model_config = ConfigDict(extra="forbid")

    q: str = Field("", max_length=MOST_ID_BYTES)
    group: str | None = None
    type: str | None = None
    machine: str | None = None
    action: list[Status] = list(STATUSES)
    silent: bool = False
    offset: int = Field(0, ge=0, lt=1 << 40)
    limit: int = Field(100, ge=1, le=MOST_PAGE_SIZE)

    @property
    def selection(self) -> Selection:
        return Selection(self.q, self.group, self.type, self.action, self.silent, self.machine)


class PlanQuery(ListQuery):
    action: list[Literal["failed", "replace", "deferred", "soon", "continue"]] = list(PLANNED)  # type: ignore[assignment, arg-type]
    at: float | str | None = Field(None, union_mode="left_to_right")
    capacity: int | None = Field(None, ge=0)
    opened: bool = False  # the `machine` has stopped unplanned


class InView(PlanQuery):
    id: str = Field("", max_length=MOST_ID_BYTES)


class LogbookQuery(BaseModel):
    model_config = ConfigDict(extra="forbid")

    component: Id | None = None
    machine: Id | None = None


class Question(BaseModel):
    id: Id
    at: float | str | None = Field(None, union_mode="left_to_right")


class Logged(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True)

    components: list[Id] = Field(min_length=1, max_length=MOST_COMPONENTS)
    event: str = Field(max_length=20)
    time: str | float | None = None
    to: float | None = None
    type: Id | None = None
    event_id: Label | None = None
    of: Label | None = None
    by: Id | None = None
    ref: Label | None = None
    instead_of: Label | None = None
    lives: dict[Id, Annotated[int, Field(ge=1, lt=1 << 31)]] = {}
    confirmed: bool = True  # else a warning stops it


class OrderRequest(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True)

    job: str = Field(pattern=r"^[0-9a-f]{16}$")
    order: Id | int


class ReplacementRequest(BaseModel):
    model_config = ConfigDict(extra="forbid", strict=True)

    component: Id
    life: int = Field(ge=1)


def queried(model: type[Model], request: web.Request) -> Model:
    actions = {"action": request.query.getall("action")} if "action" in request.query else {}
    return _checked(model, {**request.query, **actions})


async def posted(model: type[Model], request: web.Request, example: str) -> Model:
    try:
        return _checked(model, orjson.loads(await request.read()))
    except orjson.JSONDecodeError:
        raise web.HTTPBadRequest(text=f"Send JSON such as {example}.") from None


def _checked(model: type[Model], given: object) -> Model:
    try:
        return model.model_validate(given)
    except ValidationError as error:
        first = error.errors()[0]
        mistake = f"{first['loc'][0]}: {first['msg']}" if first["loc"] else "Send a JSON object"
        raise web.HTTPBadRequest(text=f"{mistake}. The fields are {', '.join(model.model_fields)}.") from None
