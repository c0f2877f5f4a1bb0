"""Where a plant's parts are, when they can be reached, and which of them each run of a trial has."""

from dataclasses import dataclass
from itertools import islice
from typing import Self

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from schemas.config import Config
from schemas.schedule import downtimes
from solver.arrays import Bools, Columnar, Floats, Ints
from solver.work.problem import Problem
from stream_app.core.work.calendar import Calendar
from stream_app.core.work.candidates import Candidates, numbered
from stream_app.core.work.description import Description

_FEWEST_UNITS = 4  # in a sample: a group that would fill more of it is cut into machines
_MANY_GROUPS = 8  # unless there are so many


def has_crews(config: Config) -> bool:
    terms = [
        *(config.schedule.stops if config.schedule else ()),
        *([config.work, *config.work.groups.values()] if config.work else ()),
    ]
    return any(one.crew_hours is not None for one in terms)


@dataclass(frozen=True)
class TrialPlant(Columnar):
    """Names are arrays of objects, and "" for none."""

    component: NDArray
    type: NDArray
    machine: NDArray
    group: NDArray

    def __len__(self) -> int:
        return len(self.component)

    @classmethod
    def of(cls, rows: list[tuple[str, str, str, str]]) -> Self:
        return cls(*np.array(rows, object).reshape(-1, 4).T)

    @property
    def machines(self) -> Ints:
        """A number for each part's machine. A lone part is a machine of its own."""
        return numbered(zip(self.group, self.machine, np.where(self.machine == "", self.component, ""), strict=True))[1]

    def problem(self, config: Config, times: Floats) -> Problem:
        """The work list's, at these stops, with nothing yet said of any part's state."""
        none, ones = np.zeros(len(self), np.int64), np.ones(len(self))
        names = self.component, self.type, self.machine, self.group
        return Description(config, Candidates(*names, none, times, none, 0 * ones, ones, ones), None, None).problem


@dataclass(frozen=True)
class TrialStops:
    """Without a schedule, a group stops as often as the type with its shortest interval."""

    line: Ints  # for each part, its row in what follows
    times: Floats  # by line and stop
    is_scheduled: Bools
    on_calendar: Bools
    known: Ints  # how many of the stops there really are. The schedule's dates may end.

    @classmethod
    def of(cls, config: Config, layout: TrialPlant, start: float, count: int) -> Self:
        """Scheduled stops come after `start`. Others begin with it."""
        pairs, pair = numbered(zip(layout.group, layout.type, strict=True))
        keys = [(group, config.types[name].on_calendar) for group, name in pairs]
        shortest: dict[tuple[str, bool], float] = {}
        for key, (_, name) in zip(keys, pairs, strict=True):
            shortest[key] = min(shortest.get(key, np.inf), config.types[name].interval_length)
        schedule = config.schedule
        named = set(schedule.named_groups if schedule else ())
        lines, line = numbered((key[0] if key[0] in named else None, key[1], shortest[key]) for key in keys)
        times, is_scheduled, known = np.zeros((len(lines), count)), np.zeros(len(lines), bool), []
        for number, (group, on_calendar, interval) in enumerate(lines):
            stops = schedule.of(group) if schedule and on_calendar else []
            later = islice(Calendar(tuple(stops), start, None, False, interval).later(), count)
            times[number] = [stop.time for stop in later] if stops else start + interval * np.arange(count)
            is_scheduled[number] = bool(stops)
            known.append(len([*islice(downtimes(stops, start), count)]) if stops else count)
        return cls(line[pair], times, is_scheduled, np.array([one[1] for one in lines], bool), np.array(known))


@dataclass(frozen=True)
class Copies:
    """The parts of all the runs, one run after the other."""

    rows: Ints  # in the layout
    run: Ints

    @classmethod
    def drawn(cls, config: Config, layout: TrialPlant, size: int, runs: int, rng: Generator) -> Self:
        """Of a plant above `size` parts each run has a sample: whole machines and, where crews count, whole groups."""
        if len(layout) <= size:
            return cls(np.tile(np.arange(len(layout)), runs), np.repeat(np.arange(runs), len(layout)))
        names, group = numbered(layout.group)
        is_small = np.bincount(group) <= (size if len(names) >= _MANY_GROUPS else size // _FEWEST_UNITS)
        is_whole = (is_small & has_crews(config))[group]
        _, unit = np.unique(np.where(is_whole, -1 - group, layout.machines), return_inverse=True)
        units = unit.max() + 1
        count = max(round(units * size / len(layout)), 1)
        rows = [np.flatnonzero(np.isin(unit, rng.choice(units, count, replace=False))) for _ in range(runs)]
        return cls(np.concatenate(rows), np.repeat(np.arange(runs), [*map(len, rows)]))
