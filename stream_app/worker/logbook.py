"""Logging what a crew has done, for `wearcast log` and the page. An event that would change nothing is refused."""

import re
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any

import numpy as np
import orjson

from schemas.errors import WearcastError
from schemas.messages import EVENTS
from schemas.rejections import RejectedError
from schemas.times import iso_text
from stream_app.core.clock import DAY
from stream_app.core.decoding.parse import parse
from stream_app.core.inputs import Form
from stream_app.core.names import NONE
from stream_app.core.state_table import StateTable
from stream_app.core.ticks import EPOCH_FROM
from stream_app.kafka.cluster import Cluster
from stream_app.kafka.progress import wait_for_workers
from stream_app.kafka.publishing import publishing
from stream_app.kafka.subscribing import subscribing

MOST_COMPONENTS = 1000
UNDO = "reverted"
_ALIASES = {"repaired": "corrected"}
_DATE = re.compile(r"\d{4}-\d\d-\d\d")
Event = dict[str, Any]


@dataclass(frozen=True)
class Entry:
    """One thing that was done, to one or more components."""

    components: Sequence[str]
    event: str
    time: str | float | None = None
    to: float | None = None
    type: str | None = None

    def events(self) -> list[Event]:
        name = _ALIASES.get(self.event.lower(), self.event.lower())
        if name not in EVENTS:
            raise WearcastError(f'"{self.event}" is no event. Give replaced, failed, repaired, retired or installed.')
        if (name == "corrected") != (self.to is not None):
            raise WearcastError("A repair needs `to`, the level that it left the part at, and no other event has one.")
        if len(self.components) > MOST_COMPONENTS:
            raise WearcastError(f"At most {MOST_COMPONENTS:,} components at once. For more, `wearcast replay` a file.")
        given = {"event": name, "time": self.time, "to": self.to, "type": self.type}
        shared = {key: value for key, value in given.items() if value is not None}
        events = [{"component": component} | shared for component in dict.fromkeys(self.components)]
        try:
            for event in events:
                parse(orjson.loads(orjson.dumps(event)))
        except (RejectedError, orjson.JSONEncodeError) as error:
            raise WearcastError(f"Nothing was logged: {error}") from None
        return events


def checked(event: Event, table: StateTable) -> Event:
    """Against the workers' current state, and with the time that it is meant to have."""
    component = event["component"]
    row, message = table.row_of(component), parse(event)
    if event["event"] == UNDO:
        if (when := undoable(table, component)) is None:
            raise WearcastError(f"{component} has no event to undo. Only its latest can be, and only once.")
        return {"time": when} | event  # so that in an export it sorts next to what it takes back
    if row["life"] == 0:
        if event["event"] != "installed":
            check_known(table, component, "For a new one, log `installed`.")
        return event
    when = time.time() if message.time_form == Form.ABSENT else message.time
    is_that_day = _DATE.fullmatch(str(event.get("time"))) and when <= row["last"] < when + DAY and not row["dropped"]
    if row["readings"] and (is_that_day or (message.time_form == Form.ABSENT and row["last"] > when)):
        return event | {"time": float(row["last"]) + 1}  # or the old part's last reading would be the new one's
    if row["dated"] and when < row["event_time"] and message.time_form != Form.ABSENT:
        raise WearcastError(
            f"{component} already has a later event, at {_shown(row['event_time'])}, so this one would be ignored. "
            "If that one is wrong, undo it first."
        )
    return event


def check_known(table: StateTable, component: str, remedy: str) -> None:
    """Unless no component at all is known yet."""
    running = np.flatnonzero(table.in_service())
    if len(running) and table.row_of(component)["life"] == 0:
        close = get_close_matches(component, [key.decode() for key in table.ids.encoded(running[:20_000])])
        hint = f" Did you mean {' or '.join(close)}?" if close else ""
        raise WearcastError(f'Nothing is known of the component "{component}".{hint} {remedy}')


def undoable(table: StateTable, component: str) -> float | None:
    """The time of the event that an undo would take back."""
    row = table.row_of(component)
    if table.rows.one(row["undo"])["type"] == NONE:
        return None
    return float(row["corrected_time"] if row["corrected"] else row["event_time"])


async def send_events(
    cluster: Cluster, events: Sequence[Event], seconds: float, headers: Mapping[str, list] | None = None
) -> dict[str, str] | None:
    """Gives why the workers rejected any, by component; or None if they did not get to them in so many seconds."""
    async with subscribing(cluster, cluster.rejected, from_end=True) as rejected:
        async with publishing(cluster) as publisher:
            sent = {}
            for event in events:
                name = event["component"]
                own = (headers or {}).get(name)
                sent[name] = await publisher.send(cluster.readings, orjson.dumps(event), name.encode(), headers=own)
        if not await wait_for_workers(cluster, most_seconds=seconds):
            return None
        places = {name: delivery.result() for name, delivery in sent.items()}
        names = {f"{one.topic}/{one.partition}/{one.offset}".encode(): name for name, one in places.items()}
        refusals = [dict(record.headers) async for batch in rejected.to_end() for record in batch]
    return {names[one["origin"]]: one["message"].decode() for one in refusals if one.get("origin") in names}


def _shown(when: float) -> str:
    """For people. A message keeps the number, which suits both kinds of time."""
    return iso_text(round(when)) if EPOCH_FROM < when <= time.time() + DAY else f"{when:.10g}"
