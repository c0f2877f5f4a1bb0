"""A forecast of the whole plant at once: by the schedule's stops, and under the work list where there is one."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.random import Generator

from schemas.config import Config
from schemas.errors import WearcastError
from schemas.times import iso_text
from solver.arrays import Floats, Ints
from solver.forecast import Demand, Forecast, IntervalDemand, Quantiles, demand_of, quantiles_of, scaled_up
from solver.kinds.fleets import Positions, modelled
from solver.model.ratios import OwnCosts
from solver.policies import build_policy
from solver.policies.own_costs import solve_ahead
from stream_app.core.advice.views import aged, wear_of
from stream_app.core.fleet import Fleet
from stream_app.core.trials.layout import Copies, TrialPlant, TrialStops
from stream_app.core.trials.running import Running

_FEWEST_PARTS, _MOST_PARTS = 100, 300  # in a run, of a plant that has more
_STEPS = 120_000  # parts times stops, in all the runs
_FEWEST_RUNS, _MOST_RUNS = 20, 1000


@dataclass(frozen=True)
class WorkForecast:
    """`cost` is the whole: the parts of every type, and the set-ups."""

    openings: Quantiles
    hours: Quantiles
    setup_cost: Quantiles
    cost: Quantiles


@dataclass(frozen=True)
class IntervalWork(WorkForecast):
    interval: int
    time: str | None


@dataclass(frozen=True)
class PlantForecast:
    machines: int
    intervals: list[IntervalWork]
    total: WorkForecast


@dataclass(frozen=True)
class ForecastByStops(Forecast):
    times: list[str] | None  # at which the intervals begin, under a schedule
    plant: PlantForecast | None  # the same for every type


def forecast_plant(
    fleet: Fleet, config: Config, intervals: int, start: float, seed: int, progress: Callable[[float], None]
) -> dict[str, ForecastByStops]:
    """Of a fleet with a part in service. The coming stops are those after `start`."""
    plant, rng = _Plant(fleet, config, intervals, start), np.random.default_rng(seed)
    count = len(plant.layout)
    size = min(count, _MOST_PARTS, max(_STEPS // (_FEWEST_RUNS * plant.count), _FEWEST_PARTS))
    runs = int(np.clip(_STEPS // (size * plant.timetable.times.shape[1]), _FEWEST_RUNS, _MOST_RUNS))
    copies = Copies.drawn(plant.config, plant.layout, size, runs, rng)
    sums = plant.sums(copies, rng, progress)
    if (scale := count * runs / len(copies.rows)) > 1:
        sums = scaled_up(sums, scale)
        if plant.times is None and len(plant.timetable.times) == 1:  # the coming stop's jobs are known
            whole = Copies.drawn(plant.config, plant.layout, count, 1, rng)
            known = _Plant(fleet, config, 1, start).sums(whole, rng, lambda share: None)[0]
            sums[0, :-1, :, 0], sums[0, -1] = known[:-1, :, 0], known[-1]
    (openings, hours), (setups, _) = sums[:, -1].transpose(1, 2, 0, 3)
    work = np.stack([openings, hours, setups, setups + sums[:, :-1, 1].sum(axis=(1, 2))], axis=1)
    dates: list[str | None] = [*plant.times] if plant.times else [None] * len(work)
    each = [IntervalWork(*_work(one), number + 1, dates[number]) for number, one in enumerate(work)]
    totals = PlantForecast(int(plant.layout.machines.max()) + 1, each, WorkForecast(*_work(work.sum(axis=0))))
    return {
        name: ForecastByStops(
            int(((plant.layout.type == name) & ~plant.views["failed"]).sum()),
            part_type.policy,
            [IntervalDemand(*demand_of(one), number) for number, one in enumerate(sums[:, place], 1)],
            Demand(*demand_of(sums[:, place].sum(axis=0))),
            plant.times if part_type.on_calendar else None,
            totals if plant.config.plans_work else None,
        )
        for place, (name, part_type) in enumerate(config.types.items())
    }


def _work(runs: Floats) -> tuple[Quantiles, Quantiles, Quantiles, Quantiles]:
    openings, hours, setup_cost, cost = map(quantiles_of, runs)
    return openings, hours, setup_cost, cost


class _Plant:
    """The intervals run between the stops of the group that stops most. Another's stop counts where it falls."""

    def __init__(self, fleet: Fleet, config: Config, intervals: int, start: float) -> None:
        table, self.config, self.start = fleet.table, config.with_plant(fleet.listing.register), start
        views = fleet.at_last(np.flatnonzero(table.in_service()), measured=True)
        self.views = views = aged(views, fleet.type_settings, start)
        named = {"row": table.ids, "type": table.types, "machine": table.machines, "group": table.groups}
        columns = ([name.decode() for name in names.encoded(views[field])] for field, names in named.items())
        self.layout = TrialPlant(*(np.array(column, object) for column in columns))
        timetable = TrialStops.of(config, self.layout, start, intervals + 1)
        if not timetable.known.any():
            raise WearcastError(f"The schedule has no stop after {iso_text(start)}. Add the coming dates, or a `cron`.")
        self.count, self.times = min(intervals, int(timetable.known.max())), None
        self.periods = np.zeros(timetable.times.shape, np.int64)
        is_real = np.arange(intervals + 1) < timetable.known[:, None]
        for on_calendar in np.unique(timetable.on_calendar):
            lines = np.flatnonzero(timetable.on_calendar == on_calendar)
            times = timetable.times[lines]
            busiest = np.lexsort((times[:, 0], times[:, self.count], -timetable.known[lines]))[0]
            edges = times[busiest, : self.count + 1]
            self.periods[lines] = (np.searchsorted(edges, times, "right") - 1).clip(0)
            if timetable.is_scheduled[lines].any():
                self.times = [*map(iso_text, edges[:-1].tolist())]
        self.periods[~is_real] = self.count
        self.timetable = replace(timetable, times=timetable.times[:, : self.count + 1])

    def sums(self, copies: Copies, rng: Generator, progress: Callable[[float], None]) -> Floats:
        """By interval, type, count or cost, replacements or failures, and run.

        After the types come the openings and the hours, and then the set-up costs and nothing.
        """
        config, runs = self.config, int(copies.run[-1]) + 1
        running = Running(config, self.layout, self.timetable, copies)

        def positions_of(name: str, places: Ints) -> Positions:
            part_type, policy = config.types[name], build_policy(config.types[name])
            all_own = self.views[self.layout.type == name]
            solve_ahead(part_type, all_own["cost_failure"] / all_own["cost_preventive"])
            distinct, rows = np.unique(copies.rows[places], return_inverse=True)
            views = self.views[distinct]
            wear = replace(wear_of(views, part_type.failure_damage), horizon=np.ones(len(views)))
            ratios = OwnCosts(views["cost_preventive"], views["cost_failure"]).ratios(part_type)
            return modelled(policy, policy.kind, wear, views["failed"], ratios, rows, rng)

        sums = np.zeros((self.count + 1, len(config.types) + 1, 2, 2, runs))
        types, parts = self.views["type"][copies.rows] - 1, running.parts
        for stop, (early, step) in enumerate(running.steps(positions_of, self.start, by_list=config.plans_work)):
            period, failed = self.periods[running.line, stop], early + step.failed.astype(float)
            by_type = step.replaced, failed, step.replaced * parts.cost_preventive, failed * parts.cost_failure
            for owner, columns in (
                (types, by_type),
                (np.full(len(types), -1), (step.opened, step.hours, step.setup_cost)),
            ):
                for place, column in enumerate(columns):
                    np.add.at(sums[:, :, place // 2, place % 2], (period, owner, copies.run), column)
            progress((stop + 1) / self.count)
        return sums[:-1]
