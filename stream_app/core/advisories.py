"""Answers to advisories: each is put into words and JSON."""

import hashlib
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import orjson

from schemas.component_type import ComponentType
from schemas.messages import ADVISORY_VERSION
from schemas.notes import Note
from schemas.times import iso_text
from stream_app.core.answers import ACTIONS, Advice
from stream_app.core.records import Records
from stream_app.core.state_table import StateTable
from stream_app.core.summaries import Summaries


class Occasion(NamedTuple):
    """What an advisory answers."""

    tick: str | None = None
    again_at: float = 0  # tells a second answer to a tick from the first, for subscribers who go by the `id`


class Writer:
    def __init__(self, types: Mapping[str, ComponentType], table: StateTable) -> None:
        self._table = table
        self._labels = [(name, k.on_calendar, k.policy, k.fingerprint, Summaries(k)) for name, k in types.items()]

    def records(self, advice: Advice, occasions: Sequence[Occasion]) -> Records:
        written = [orjson.dumps(advisory) for advisory in self.advisories(advice, occasions)]
        return Records.of(self._table.ids.encoded(advice.views["row"]), written)

    def advisories(self, advice: Advice, occasions: Sequence[Occasion]) -> Iterator[dict[str, Any]]:
        """One for each view, on the occasion of the same place. NaN stands for null, as orjson writes it."""
        views, answers, table = advice.views, advice.answers, self._table
        groups = {number: table.groups[number] or None for number in np.unique(views["group"]).tolist()}
        calendar = cache(iso_text)
        columns = (
            *(views[name] for name in ("type", "group", "life", "time", "readings", "last", "last_level")),
            views["failure_level"],
            views["shocks"].clip(0, 2**62).round().astype(np.int64),
            views["age"].round(6),
            *(answers[name] for name in ("action", "damage", "limit", "threshold", "risk", "cost", "left", "notes")),
        )
        rows = zip(table.ids.encoded(views["row"]), occasions, *(column.tolist() for column in columns), strict=True)
        for place, (key, (tick, again_at), *rest) in enumerate(rows):
            number, group, life, time, readings, last, level, failure_level, shocks, age, *answer = rest
            action, damage, limit, threshold, risk, cost, (p10, p50, p90), note_set = answer
            type_name, on_calendar, policy, model, summaries = self._labels[number - 1]
            component = key.decode()
            if on_calendar:
                time, last = calendar(time), calendar(last)
            identity = (component, life, tick, time, again_at) if again_at else (component, life, tick, time)
            advisory = {
                "id": hashlib.blake2s(orjson.dumps(identity), digest_size=16).hexdigest(),
                "version": ADVISORY_VERSION,
                "component": component,
                "type": type_name,
                "group": groups[group],
                "life": life,
                "tick": tick,
                "time": time,
                "action": ACTIONS[action],
                "damage": damage,
                "shocks": shocks,
                "age": age,
                "limit": limit,
                "threshold": threshold,
                "failure_risk": risk,
                "cost_of_waiting": cost,
                "remaining_life": {"p10": p10, "p50": p50, "p90": p90},
                "last_reading": {"time": last, "level": level} if readings else None,
                "drivers": advice.drivers.get(place, ()),
                "policy": policy,
                "model": model,
                "notes": _sentences(note_set),
            }
            advisory["summary"] = summaries.of(advisory, failure_level)
            yield advisory


@cache
def _sentences(bits: int) -> list[str]:
    return [note.value for place, note in enumerate(Note) if bits >> place & 1]
