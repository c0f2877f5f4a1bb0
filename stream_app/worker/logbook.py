"""Logging what a crew has done, for `wearcast log` and the page. An event that would change nothing is refused."""

import re
import time
import uuid
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Any

import numpy as np
import orjson

from schemas.errors import WearcastError
from schemas.messages import EVENTS, Kind
from schemas.rejections import RejectedError
from stream_app.core.decoding.parse import parse
from stream_app.core.fleet import Fleet
from stream_app.core.inputs import Form
from stream_app.core.life.clock import DAY
from stream_app.core.outcomes import Fate
from stream_app.core.state.table import StateTable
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


def checked(event: Event, fleet: Fleet) -> Event:
    """Against the workers' current state, and with the time that it is meant to have."""
    component = event["component"]
    row, message = fleet.table.row_of(component), parse(event)
    if event["event"] == UNDO:
        if (undo := undo_of(fleet, component)) is None:
            raise WearcastError(f"{component} has no event to undo.")
        return undo | event
    if row["life"] == 0 and event["event"] != "installed" and component not in fleet.listing.register.parts:
        check_known(fleet.table, component, "For a new one, log `installed`.")
    when = time.time() if message.time_form == Form.ABSENT else message.time
    is_that_day = _DATE.fullmatch(str(event.get("time"))) and when <= row["last"] < when + DAY and not row["dropped"]
    if row["readings"] and (is_that_day or (message.time_form == Form.ABSENT and row["last"] > when)):
        event = event | {"time": float(row["last"]) + 1}  # or the old part's last reading would be the new one's
    # The same event again would pass for a copy of the one that was undone.
    entries = fleet.entries(component)
    return (
        event | {"event_id": new_id()}
        if (entries["kind"][entries["fate"] == Fate.UNDONE] == message.kind).any()
        else event
    )


def new_id() -> str:
    return uuid.uuid4().hex


def check_known(table: StateTable, component: str, remedy: str) -> None:
    """Unless no component at all is known yet."""
    running = np.flatnonzero(table.in_service())
    if len(running) and table.row_of(component)["life"] == 0:
        close = get_close_matches(component, [key.decode() for key in table.ids.encoded(running[:20_000])])
        hint = f" Did you mean {' or '.join(close)}?" if close else ""
        raise WearcastError(f'Nothing is known of the component "{component}".{hint} {remedy}')


def undo_of(fleet: Fleet, component: str) -> Event | None:
    """The fields that take back its latest event, and no other if they are sent twice."""
    if fleet.table.leftovers.can_undo(fleet.table.ids.number(component)):
        row = fleet.table.row_of(component)
        return dict.fromkeys(("time", "of"), float(row["corrected_time"] if row["corrected"] else row["event_time"]))
    entries = fleet.entries(component)
    events = entries[(entries["kind"] >= Kind.INSTALLED) & (entries["kind"] <= Kind.CORRECTED)]
    if not len(standing := events[events["fate"] == Fate.COUNTED]):
        return None
    when = float(standing[-1]["since" if standing[-1]["is_moved"] else "time"])
    earlier = np.count_nonzero((events["time"] == when) & (events["fate"] == Fate.UNDONE))
    return {"time": when, "of": when} | ({"event_id": f"undo {earlier + 1} of {when}"} if earlier else {})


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
