"""The copies of a plant, from one stop to the next. All runs are one problem, in which they share nothing.

Every group takes its first stop, then its second, and so on, whatever their dates. Spares are taken to be at hand, so
no group waits for another.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from schemas.config import Config
from solver.arrays import Bools, Floats, Ints
from solver.kinds.fleets import Positions
from solver.work.choice import Verdict
from solver.work.problem import Problem
from solver.work.solve import alone, solve
from stream_app.core.trials.layout import Copies, TrialPlant, TrialStops
from stream_app.core.work.candidates import numbered

_GOLDEN = 0.618034  # its multiples' fractions are evenly spread


@dataclass(frozen=True)
class Step:
    """One stop and the time until the next, for each part of the copies. A machine's set-up stands with one job."""

    replaced: Bools  # in time
    repaired: Bools  # it had failed before this stop
    failed: Bools  # after it
    opened: Bools
    hours: Floats
    setup_cost: Floats


class Running:
    def __init__(self, config: Config, layout: TrialPlant, timetable: TrialStops, copies: Copies) -> None:
        self._config, self._timetable, self._copies = config, timetable, copies
        distinct, place = np.unique(copies.rows, return_inverse=True)
        self.line = timetable.line[copies.rows]
        parts = layout[distinct].problem(config, timetable.times[timetable.line[distinct], 0]).parts[place]
        # Routes and crews go by the group and the type, so one part of each pair stands for it at later stops.
        _, first, self._pair = np.unique(parts.group * len(config.types) + parts.spare, True, True)
        self._examples = layout[copies.rows[first]]
        _, self._grouped, group = np.unique(parts.group * len(copies.run) + copies.run, True, True)
        _, machine = np.unique(parts.machine * len(copies.run) + copies.run, return_inverse=True)
        self.parts, self._lines = replace(parts, machine=machine, group=group), self.line[first]
        whole = numbered(layout.group)[1]
        self._shares = np.bincount(group) / np.bincount(whole)[whole[copies.rows[self._grouped]]]
        types = layout.type[copies.rows]
        self.places = {name: own for name in config.types if len(own := np.flatnonzero(types == name))}
        self.intervals = np.zeros(len(types))
        for name, places in self.places.items():
            self.intervals[places] = config.types[name].interval_length

    def steps(
        self, positions_of: Callable[[str, Ints], Positions], start: float, *, by_list: bool
    ) -> Iterator[tuple[Bools, Step]]:
        """Each beside the parts that failed before the first stop. `positions_of` gets a type and its places."""
        fleets = [(places, positions_of(name, places)) for name, places in self.places.items()]
        times, is_scheduled = self._timetable.times, self._timetable.is_scheduled[self.line]
        early, blank = self._run(fleets, times[self.line, 0] - start), None
        for stop in range(times.shape[1] - 1):
            if blank is None or is_scheduled.any():
                blank = self._problem(times[self._lines, stop])
            gaps = times[self.line, stop + 1] - times[self.line, stop]
            horizons, told = np.where(is_scheduled, gaps / self.intervals, 1.0), np.zeros((6, len(gaps)))
            for places, fleet in fleets:
                told[:, places] = *fleet.advise(horizons[places]), fleet.failed, fleet.is_spent
            advised, failed, is_spent = told[[0, 4, 5]] > 0
            lives = {"life_p10": told[2] * self.intervals, "life_p50": told[3] * self.intervals}
            parts = replace(blank.parts, failed=failed | is_spent, advised=advised & ~failed, risk=told[1], **lives)
            problem = replace(blank, parts=parts, crew_hours=self._shared(blank.crew_hours, stop))
            done = solve(problem).are_done if by_list else alone(problem) == Verdict.TAKEN
            opened, jobs = np.zeros(len(done), bool), np.flatnonzero(done)
            opened[jobs[np.unique(parts.machine[jobs], return_index=True)[1]]] = True
            for places, fleet in fleets:
                fleet.renew(done[places])
            paid = opened, done * parts.hours, opened * problem.setup_now
            yield early & (stop == 0), Step(done & ~failed, done & failed, self._run(fleets, gaps), *paid)

    def _run(self, fleets: list[tuple[Ints, Positions]], gaps: Floats) -> Bools:
        """Gives who fails meanwhile."""
        fails = np.zeros(len(gaps), bool)
        for places, fleet in fleets if gaps.any() else ():
            before = fleet.failed.copy()
            fleet.run(gaps[places] / self.intervals[places])
            fails[places] = fleet.failed & ~before
        return fails

    def _shared(self, hours: Floats, stop: int) -> Floats:
        """A sample of a group has its share of the crew. What is left of a job's hours rounds up as often as down."""
        shares, job = self._shares[:, None], self.parts.hours.mean()
        rounding = (stop + np.arange(hours.shape[1]) + np.arange(len(hours))[:, None]) * _GOLDEN % 1
        return hours * shares + rounding * job * ((shares < 1) & (hours > 0))

    def _problem(self, times: Floats) -> Problem:
        small = self._examples.problem(self._config, times)
        crews = small.crew_hours[small.parts.group[self._pair[self._grouped]]]
        parts = replace(self.parts, route=small.parts.route[self._pair])
        stock, is_open = np.full(len(self._config.types), np.inf), np.zeros(parts.machine.max() + 1, bool)
        return replace(small, parts=parts, crew_hours=crews, stock=stock, is_open=is_open)
