"""From a tick's advisories to its records in the work topic. No I/O."""

import zlib
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import orjson

from schemas.config import Config
from schemas.errors import WearcastError
from schemas.work_message import TICKS_OWN
from solver.arrays import Ints
from stream_app.core.advice.answers import ACTIONS, CONTINUE, FAILED
from stream_app.core.plan_totals import deferral, most_urgent_first, spares
from stream_app.core.work.candidates import Candidates
from stream_app.core.work.work_list import DEFERRED, PLANNED, WorkList

PART_BYTES = 800_000  # within what a topic takes by default
Json = dict[str, Any]


class Advisories:
    """Those of one tick. Few will be listed, but any may be, so their text is kept compressed."""

    def __init__(self) -> None:
        self._pages: list[bytes] = []
        self._candidates = [Candidates.of_advisories([])]

    def __len__(self) -> int:
        return sum(map(len, self._candidates))

    def add(self, texts: Sequence[bytes]) -> None:
        if texts:
            self._candidates.append(Candidates.of_advisories(map(orjson.loads, texts)))
            self._pages.append(zlib.compress(b"\0".join(texts), 1))

    def candidates(self) -> Candidates:
        return Candidates(*map(np.concatenate, zip(*(vars(one).values() for one in self._candidates), strict=True)))

    def at(self, places: Ints) -> list[Json]:
        """In the order in which they came."""
        wanted = set(places.tolist())
        texts = (text for page in self._pages for text in zlib.decompress(page).split(b"\0"))
        return [orjson.loads(text) for place, text in enumerate(texts) if place in wanted]


def work_list(config: Config, advisories: Advisories, following: float | None) -> Json:
    """As `plan --json` gives it, less the parts that keep running."""
    candidates = advisories.candidates()
    if unknown := set(candidates.type) - config.types.keys():
        raise WearcastError(
            f'Another worker has advised on the type "{min(unknown)}", which this one lacks. '
            "Give all workers the same configuration."
        )
    work = WorkList(config, candidates, following)
    places = np.flatnonzero(work.actions != PLANNED.index(CONTINUE))
    added = work.fields(places)
    entries = [
        {name: value for name, value in advisory.items() if name not in TICKS_OWN} | dict(zip(added, own, strict=True))
        for advisory, *own in zip(advisories.at(places), *added.values(), strict=True)
    ]
    numbers = {name: number for number, name in enumerate(config.types)}
    type_of = np.array([*map(numbers.get, candidates.type)], np.int64)
    is_scheduled = np.array([one.on_calendar and config.schedule is not None for one in config.types.values()], bool)
    stops, is_soon, actions = np.where(is_scheduled[type_of], work.dates, 0.0), np.isfinite(work.waits), work.actions
    listed, costs = candidates[places], np.array([entry.get("cost_of_waiting") or 0 for entry in entries], float)
    when, failed = (stops[places], work.waits[places]), listed.action == ACTIONS.index(FAILED)
    is_deferred = actions[places] == PLANNED.index(DEFERRED)
    order = most_urgent_first(listed.component.astype(str), failed & ~is_deferred, *when, costs, listed.life_p50)
    return {
        "counts": dict(zip(PLANNED, np.bincount(actions, minlength=len(PLANNED)).tolist(), strict=True)),
        "deferred": deferral(failed[is_deferred], listed.risk[is_deferred], costs[is_deferred]),
        "spares": spares(config.types, type_of[is_soon], stops[is_soon], work.waits[is_soon], work.dates[is_soon]),
        **work.totals(),
        "components": [entries[place] for place in order],
    }


def in_parts(whole: Mapping[str, Any]) -> list[bytes]:
    """Its arrays are spread over as many records as they need, and all else is in each."""
    arrays = [name for name, value in whole.items() if isinstance(value, list)]
    room = PART_BYTES - len(orjson.dumps({**whole, "part": 2**31, "parts": 2**31} | dict.fromkeys(arrays, ())))
    parts, left = [{name: list[orjson.Fragment]() for name in arrays}], room
    for name, text in _items(whole, arrays):
        if len(text) >= room:
            raise WearcastError(
                f"One of the list's {name} is too large for a record. Split that machine in the register."
            )
        if (left := left - len(text) - 1) < 0:
            parts.append({name: [] for name in arrays})
            left = room - len(text) - 1
        parts[-1][name].append(orjson.Fragment(text))
    return [orjson.dumps({"part": number, "parts": len(parts), **whole, **own}) for number, own in enumerate(parts, 1)]


def _items(whole: Mapping[str, Any], arrays: list[str]) -> Iterator[tuple[str, bytes]]:
    return ((name, orjson.dumps(item)) for name in arrays for item in whole[name])
