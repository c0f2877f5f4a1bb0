"""Values every part of a plant, each with the tolls that the others give it."""

import numpy as np
from numpy.typing import NDArray

from solver.arrays import Bools, Floats, Ints
from solver.work import stages, tolls
from solver.work.passes import Crews, Ways, bid_all, follow_all, gains_alone, settle_all, value_all
from solver.work.problem import CREWS_AHEAD, STOPS_AHEAD, Problem
from solver.work.values import OPENINGS_AHEAD, PART, SHEET

_UNFORESEEN = 0.3  # the share of a machine's openings that come by surprise
_SHORTEST = 0.01  # steps
_EVEN = 0.12  # spans that differ by less, as months do, are alike
_ROUNDS = 3  # in which a machine's parts settle how often it is open
_JOINTLY, _QUICKEST = 2.1, 5  # found beside the exact optimum; the second is the power of a norm
_HAIR = 1e-3  # of a replacement's cost


class Valuation:
    """`gains` has what replacing each part now saves in the long run, before the set-up and the crew's hours."""

    def __init__(self, problem: Problem) -> None:
        self._group, parts, routes = problem.parts.group, problem.parts, problem.routes
        spans = np.diff(routes.time)
        self.step = spans[:, 1:].mean(axis=1)
        spans, step = spans / self.step[:, None], self.step[parts.route]
        self.parts = own = np.zeros(len(parts), PART)
        for name in set(PART.names or ()) & vars(parts).keys():
            own[name] = getattr(parts, name)
        for prefix, given in (("", (parts.life_p10, parts.life_p50)), ("new_", (parts.new_p10, parts.new_p50))):
            p10, p50 = (np.maximum(quantile / step, _SHORTEST) for quantile in given)
            own[f"{prefix}stage"], own[f"{prefix}shape"] = stages.stages_of(p10), stages.shapes_of(p10, p50)
        own["shape"][parts.failed], own["rate"] = (
            own["new_shape"][parts.failed],
            parts.cost_failure / np.maximum(p50, 1),
        )
        # Below 0, the risk is of a shorter wait than that for the next stop of its route.
        own["risk"] = np.where(routes.stop[parts.route, 1] > 1, -1e-12 - parts.risk, parts.risk)

        usual_setup = np.median(np.nan_to_num(routes.setup_cost[:, 1:], nan=-1), axis=1, keepdims=True)
        setup = np.hstack([np.nan_to_num(routes.setup_cost, nan=-1), usual_setup])
        is_odd = (setup[:, 1:-1] != usual_setup) | (np.abs(np.log(spans)) > _EVEN)
        own["steps"] = np.maximum((is_odd * np.arange(1, STOPS_AHEAD + 1)).max(axis=1), 1)[parts.route]
        self.ways = Ways(spans, setup, routes.stop, routes.gap / self.step, *_moves(own, spans), np.zeros(1, SHEET))
        self.crews = _crews(problem)
        self.has_crews = np.isfinite(problem.crew_hours[parts.group, 1:]).any(axis=1) & (parts.hours > 0)
        own["steps"] = np.maximum(own["steps"], self.has_crews * (CREWS_AHEAD - 1))

        alone = gains_alone(own, self.ways)
        hair = _HAIR * parts.cost_preventive
        # Where the stand-in disagrees, the part's own policy knows better, and probably by as much again.
        self._shift = 2 * np.where(parts.advised, np.maximum(hair - alone, 0), np.minimum(-hair - alone, 0))
        self._shift *= routes.stop[parts.route, 1] == 1
        if parts.setup_cost.any() or (setup > 0).any():
            _share_machines(own, self.ways)
        self.value(np.arange(len(parts)))

    @property
    def gains(self) -> Floats:
        return self.parts["gain"] + self._shift

    def are_near(self, rows: Ints) -> Bools:
        """Whether the hours of the next few stops can matter to them."""
        return stages.STAGES[self.parts["stage"][rows].astype(int)] < 2 * CREWS_AHEAD

    def value(self, rows: Ints) -> Bools:
        """Again, at the crews' present prices. Tells which may find their crew full."""
        return value_all(self.parts, rows, self._group, self.ways, self.crews)

    def bid(self, rows: Ints, are_replaced: Bools, weight: float) -> None:
        """These parts' bids move so far towards what they would be after this list."""
        bid_all(self.parts, rows, self._group, self.ways, self.crews, are_replaced, weight)

    def foresee_openings(self, is_opened: Bools, are_replaced: Bools) -> None:
        """Values the parts of opened machines again, by when the others will next need the machine opened.

        Where wear is even, the next opening is a long way off after this one, and is no chance event.
        """
        own, machine = self.parts, self.parts["machine"]
        has_every_stop = self.ways.stop[own["route"], -1] == STOPS_AHEAD
        rows = np.flatnonzero(is_opened & (own["open"] > 0) & has_every_stop)
        usual, own["open"][rows] = own["open"][rows], 0
        spared = np.log1p(-self.later_jobs(rows, are_replaced, OPENINGS_AHEAD).clip(max=0.999))
        machines, sums = np.unique(machine[rows], return_inverse=True)[1], np.zeros(spared.shape)
        np.add.at(sums, machines, spared)
        needed = -np.expm1(np.minimum(sums[machines] - spared, 0))
        own["open"][rows], own["open_at"][rows] = usual, (1 - _UNFORESEEN) * needed + _UNFORESEEN * usual[:, None]
        own["steps"][rows] = np.maximum(own["steps"][rows], OPENINGS_AHEAD)
        self.value(rows)

    def later_jobs(self, rows: Ints, are_replaced: Bools, stops: int) -> Floats:
        """The chance of a job at each stop of the route after this one, 0. New parts count too."""
        jobs = np.zeros((len(rows), stops + 1))
        follow_all(self.parts, rows, self._group, self.ways, self.crews, are_replaced, jobs)
        return jobs


def _moves(parts: NDArray, spans: Floats) -> tuple[Ints, Floats]:
    shapes = int(max(parts["shape"].max(initial=0), parts["new_shape"].max(initial=0))) + 1
    codes, places = np.zeros((len(spans), shapes, STOPS_AHEAD + 1), np.int64), dict[tuple[int, int], int]()
    steps = np.hstack([stages.spans_of(spans), np.zeros((len(spans), 1), int)]).tolist()
    for pair in np.unique([parts["route"] * shapes + parts[name] for name in ("shape", "new_shape")]).tolist():
        route, shape = divmod(pair, shapes)
        codes[route, shape] = [places.setdefault((shape, span), len(places)) for span in steps[route]]
    return codes, np.array([stages.moves(*key) for key in places]).reshape(-1, stages.COUNT, stages.COUNT + 1)


def _crews(problem: Problem) -> Crews:
    parts, groups = problem.parts, len(problem.crew_hours)
    hours, costs, jobs = (
        np.bincount(parts.group, one, groups) for one in (parts.hours, parts.cost_preventive, parts.hours > 0)
    )
    usual = np.column_stack([hours / np.maximum(jobs, 1), costs / np.maximum(hours, 1e-9)])
    sums, bids = (np.zeros((count, CREWS_AHEAD, len(tolls.LEVELS))) for count in (groups, len(parts)))
    return Crews(problem.crew_hours, sums, np.zeros(sums.shape), bids, usual)


def _share_machines(parts: NDArray, ways: Ways) -> None:
    """Gives each part the chance that it finds its machine open.

    That is at least as often as the others must have it opened. Where the set-up is dear they all go together, at the
    pace of the quickest, and _JOINTLY times that, since an opening can be moved to suit a part.
    """

    def of_others(values: Floats) -> Floats:
        return (np.bincount(parts["machine"], values)[parts["machine"]] - values).clip(0)

    for number in range(_ROUNDS):
        if number:
            settle_all(parts, ways)
        jobs, opens = (parts[name] * ways.gap[parts["route"]] for name in ("jobs", "opens"))
        together = _JOINTLY * of_others(jobs**_QUICKEST) ** (1 / _QUICKEST)
        parts["open"] = -np.expm1(-np.maximum(together, of_others(opens) * (number > 0)))
