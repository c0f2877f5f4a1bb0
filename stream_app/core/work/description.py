"""The candidates, the register, `[work]` and the schedule as the solver's problem."""

from functools import lru_cache

import numpy as np

from schemas.component_type import ComponentType
from schemas.config import Config
from schemas.register import BLANK
from schemas.times import iso_seconds
from schemas.work import Work
from solver.arrays import Floats
from solver.policies import policy_class
from solver.work.problem import CREWS_AHEAD, Parts, Problem, Routes
from stream_app.core.advice.answers import ACTIONS, FAILED, REPLACE
from stream_app.core.work.calendar import Calendar
from stream_app.core.work.candidates import Candidates, numbered


class Description:
    """With the names behind the problem's numbers. A group is planned for the latest time among its parts."""

    def __init__(self, config: Config, given: Candidates, following: float | None, opened: str | None) -> None:
        self.given, self.work = given, config.work or Work()
        self.type_names, type_of = numbered(given.type)
        self.types = types = [config.types[name] for name in self.type_names]
        clocks = np.array([part_type.on_calendar for part_type in types], bool)[type_of]
        self.groups, group = numbered(given.group)
        # Only its own name tells a lone part from a machine of that name.
        keys, machine = numbered(
            zip(given.group, given.machine, np.where(given.machine == "", given.component, ""), strict=True)
        )
        self.machines = [name or component for _, name, component in keys]
        times = np.full((len(self.groups), 2), -np.inf)
        np.maximum.at(times, (group, clocks.astype(int)), given.time)

        pairs, pair = np.unique(group * len(types) + type_of, return_inverse=True)
        schedule, ways = config.schedule, list[tuple[Calendar, tuple[str, ...]]]()
        named = set(schedule.named_groups) if schedule else set()
        stops_of = lru_cache(None)(
            lambda name: tuple(one.model_copy(update={"group": None}) for one in schedule.of(name)) if schedule else ()
        )
        for number, own in zip(*np.divmod(pairs, max(len(types), 1)), strict=True):
            part_type, name = types[own], self.groups[number]
            time, stops = times[number, int(part_type.on_calendar)].item(), stops_of(name if name in named else None)
            later = following if following is not None and following > time else None
            calendar = _calendar(
                stops if part_type.on_calendar else (), time, later, opened is None, part_type.interval_length
            )
            ways.append((calendar, part_type.only_at))
        _, route = numbered((id(calendar), only_at) for calendar, only_at in ways)
        self.ways = [ways[place] for place in np.unique(route, return_index=True)[1]]
        rows = [calendar.route(only_at) for calendar, only_at in self.ways] or [Routes.even()]
        routes = Routes(*map(np.concatenate, zip(*(vars(row).values() for row in rows), strict=True)))

        terms = [self.work.of(name) for name in self.groups]
        crews = np.full((len(terms), CREWS_AHEAD), np.inf)
        hours_at = lru_cache(None)(lambda way, usual: self.ways[way][0].crew_hours(usual, CREWS_AHEAD))
        for number, way in zip((pairs // max(len(types), 1)).tolist(), route.tolist(), strict=True):
            crews[number] = np.minimum(crews[number], hours_at(way, terms[number].crew_hours))

        register = config.plant
        assets = [*map(register.of, given.component, given.machine)] if register else [BLANK]

        def own_or_types(key: str) -> Floats:
            own = np.array([getattr(asset, key) for asset in assets], float)
            return np.where(np.isnan(own), np.array([getattr(one, key) for one in types], float)[type_of], own)

        setups = np.full(len(keys), np.nan)
        np.fmax.at(setups, machine, np.array([asset.setup_cost for asset in assets], float))
        usual_setups = np.array([one.setup_cost or 0.0 for one in terms])
        intervals = np.array([one.interval_length for one in types])[type_of]
        new = np.array([_new_life(one) for one in types]).reshape(-1, 2)[type_of].T * intervals
        preventive = own_or_types("cost_preventive")
        parts = Parts(
            *(machine, group, type_of, route[pair]),
            failed=given.action == ACTIONS.index(FAILED),
            advised=given.action == ACTIONS.index(REPLACE),
            risk=given.risk,
            life_p10=given.life_p10 * intervals,
            life_p50=given.life_p50 * intervals,
            new_p10=new[0],
            new_p50=new[1],
            cost_preventive=preventive,
            cost_failure=np.maximum(own_or_types("cost_failure"), preventive),
            hours=own_or_types("hours"),
            setup_cost=np.where(np.isnan(setups[machine]), usual_setups[group], setups[machine]),
        )
        self.starts = np.full(len(types), np.inf)  # by type, its earliest downtime
        np.minimum.at(self.starts, type_of, times[group, clocks.astype(int)])
        stock = [
            np.inf if one.stock is None else supply(one, np.array([start]))[0]
            for one, start in zip(types, self.starts, strict=True)
        ]
        self.problem = Problem(
            parts, routes, crews, np.array(stock, float), np.array([name == opened for name in self.machines], bool)
        )


def supply(part_type: ComponentType, times: Floats) -> Floats:
    """All that is on hand, or has arrived, by each of these times."""
    counts = np.zeros(len(times))
    for delivery in part_type.stock or ():
        arrives = iso_seconds(delivery.arrives) if isinstance(delivery.arrives, str) else delivery.arrives
        counts += delivery.count * (times >= (-np.inf if arrives is None else arrives))
    return counts


_calendar = lru_cache(maxsize=4096)(Calendar)  # what each has worked out is kept with it


@lru_cache(maxsize=256)
def _new_life(part_type: ComponentType) -> tuple[float, float]:
    return policy_class(part_type.policy).kind_for(part_type).new_life()
