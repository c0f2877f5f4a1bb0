"""All that the work list reads of the advisories, in columns."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from schemas.times import iso_seconds
from solver.arrays import Columnar, Floats, Ints
from stream_app.core.advice.answers import ACTIONS, Advice
from stream_app.core.state.names import Names
from stream_app.core.state.table import StateTable


@dataclass(frozen=True)
class Candidates(Columnar):
    """Names are arrays of objects, and "" for none."""

    component: NDArray
    type: NDArray
    machine: NDArray
    group: NDArray
    life: Ints
    time: Floats  # of its downtime
    action: Ints  # places in ACTIONS
    risk: Floats
    life_p10: Floats  # intervals
    life_p50: Floats

    def __len__(self) -> int:
        return len(self.component)

    @classmethod
    def of_advice(cls, advice: Advice, table: StateTable) -> Self:
        views, answers = advice.views, advice.answers
        named = {"row": table.ids, "type": table.types, "machine": table.machines, "group": table.groups}
        component, part_type, machine, group = (_texts(names, views[field]) for field, names in named.items())
        life, (p10, p50) = views["life"].astype(np.int64), answers["left"].T[:2]
        return cls(
            component,
            part_type,
            machine,
            group,
            life,
            views["time"].round(6),
            answers["action"],
            answers["risk"],
            p10,
            p50,
        )

    @classmethod
    def of_advisories(cls, advisories: Iterable[Mapping[str, Any]]) -> Self:
        seconds = cache(lambda time: round(iso_seconds(time) if isinstance(time, str) else float(time), 6))
        rows = [
            (
                *(one.get(name) or "" for name in ("component", "type", "machine", "group")),
                *(one["life"], seconds(one["time"]), ACTIONS.index(one["action"]), one["failure_risk"]),
                *(one["remaining_life"][name] for name in ("p10", "p50")),
            )
            for one in advisories
        ]
        kinds = (*[object] * 4, np.int64, float, np.int64, float, float, float)
        return cls(*(np.array([row[place] for row in rows], kind) for place, kind in enumerate(kinds)))


def numbered(names: Iterable[Any]) -> tuple[list[Any], Ints]:
    """The distinct ones in the order that they first come, and each one's place among them."""
    places: dict[Any, int] = {}
    numbers = np.array([places.setdefault(name, len(places)) for name in names], np.int64)
    return list(places), numbers


def _texts(names: Names, numbers: NDArray) -> NDArray:
    distinct, places = np.unique(numbers, return_inverse=True)
    return np.array([name.decode() for name in names.encoded(distinct)], object)[places]
