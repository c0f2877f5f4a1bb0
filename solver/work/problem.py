"""What a work list is made from. It knows no policy: only what each part's advisory says, and what its work costs."""

from dataclasses import dataclass

import numpy as np

from solver.arrays import Bools, Columnar, Floats, Ints

STOPS_AHEAD = 26  # that are looked at one by one; later ones are taken to be like the usual
CREWS_AHEAD = 7  # stops, this one included, whose hours are shared out


@dataclass(frozen=True)
class Parts(Columnar):
    """Times are in the unit of each one's route."""

    machine: Ints  # a lone part is a machine of its own. No machine is in two groups.
    group: Ints
    spare: Ints  # the kind of spare that it takes
    route: Ints
    failed: Bools
    advised: Bools  # its own advice is to replace it
    risk: Floats  # of failing before its group's next stop
    life_p10: Floats  # of the time until it fails
    life_p50: Floats
    new_p10: Floats  # the same of the part that would take its place
    new_p50: Floats
    cost_preventive: Floats
    cost_failure: Floats
    hours: Floats
    setup_cost: Floats  # of its machine, at a stop that has none of its own

    def __len__(self) -> int:
        return len(self.machine)


@dataclass(frozen=True)
class Routes(Columnar):
    """The stops at which a job can be planned, a row for each kind of job and calendar.

    Column 0 is the present stop, whether or not it `is_allowed` now, and STOPS_AHEAD more follow.
    """

    time: Floats  # from now
    setup_cost: Floats  # NaN where the machine's holds
    stop: Ints  # its place among all of the group's stops
    is_allowed: Bools  # one for each route, like the rest
    gap: Floats  # the usual time between the group's stops of any kind

    @classmethod
    def even(cls, first: float = 1.0) -> "Routes":
        """One route, with a stop at each unit of time after the first."""
        stops = np.arange(STOPS_AHEAD + 1)[None]
        return cls(
            np.where(stops, stops - 1.0 + first, 0.0), np.full(stops.shape, np.nan), stops, np.ones(1, bool), np.ones(1)
        )


@dataclass(frozen=True)
class Problem:
    parts: Parts
    routes: Routes
    crew_hours: Floats  # by group, at each of CREWS_AHEAD stops; infinite where there is no limit
    stock: Floats  # by kind of spare, on hand now; the same
    is_open: Bools  # by machine: it has stopped anyway, so its set-up is paid

    def __post_init__(self) -> None:
        parts = self.parts
        pairs = np.unique(parts.machine * len(self.crew_hours) + parts.group)
        if len(pairs) != len(np.unique(parts.machine)):
            raise ValueError("a machine lies in two groups")
        if not (np.diff(self.routes.time) > 0).all():
            raise ValueError("a route's stops are not in order")
        if not ((parts.cost_failure >= parts.cost_preventive) & (parts.hours >= 0) & (parts.setup_cost >= 0)).all():
            raise ValueError("a failure costs less than a replacement, or hours or a set-up are below 0")

    @property
    def setup_now(self) -> Floats:
        """For each part, what opening its machine costs at this stop."""
        own = self.routes.setup_cost[self.parts.route, 0]
        return np.where(np.isnan(own), self.parts.setup_cost, own) * ~self.is_open[self.parts.machine]
