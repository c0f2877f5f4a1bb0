"""Values every part of a plant, each with the tolls that the others give it."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from solver.arrays import Bools, Floats, Ints
from solver.compiled import Struct, compiled, inner
from solver.work import stages, tolls
from solver.work.problem import CREWS_AHEAD, STOPS_AHEAD, Problem
from solver.work.values import PART, SHEET, STEADY, follow, gain_now, settle

_SHORTEST = 0.01  # steps
_EVEN = 0.12  # spans that differ by less, as months do, are alike
_ROUNDS = 3  # in which a machine's parts settle how often it is open
_JOINTLY, _QUICKEST = 2.1, 5  # found beside the exact optimum; the second is the power of a norm
_HAIR = 1e-3  # of a replacement's cost
_LEVEL_COUNT = len(tolls.LEVELS)


class Ways(NamedTuple):
    """The routes for compiled code, in their usual steps."""

    spans: Floats
    setup_cost: Floats  # with a last column for the stops beyond
    stop: Ints
    gap: Floats
    codes: Ints  # by route, shape and span, the place in `moves`; the last span is the usual one
    moves: Floats
    sheets: NDArray  # one, to work on. A record of an array that compiled code made would outlive that array.


class Crews(NamedTuple):
    """The hours that are bid at each level of price, averaged over the rounds so far."""

    room: Floats  # by group and stop
    hours: Floats  # by group, stop and level
    variances: Floats
    bids: Floats  # by part, stop and level: chances
    usual: Floats  # by group: the hours of a job, and the cost of an hour of jobs


class Valuation:
    """`gains` has what replacing each part now saves in the long run, before the set-up and the crew's hours."""

    def __init__(self, problem: Problem) -> None:
        self._group, parts, routes = problem.parts.group, problem.parts, problem.routes
        spans = np.diff(routes.time)
        self.step = spans[:, 1:].mean(axis=1)
        spans, step = spans / self.step[:, None], self.step[parts.route]
        self._parts = own = np.zeros(len(parts), PART)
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
        self._ways = Ways(spans, setup, routes.stop, routes.gap / self.step, *_moves(own, spans), np.zeros(1, SHEET))
        self._crews = _crews(problem)
        self.has_crews = np.isfinite(problem.crew_hours[parts.group, 1:]).any(axis=1) & (parts.hours > 0)
        own["steps"] = np.maximum(own["steps"], self.has_crews * (CREWS_AHEAD - 1))

        alone = _alone(own, self._ways)
        hair = _HAIR * parts.cost_preventive
        self._shift = np.where(parts.advised, np.maximum(hair - alone, 0), np.minimum(-hair - alone, 0))
        self._shift *= routes.stop[parts.route, 1] == 1
        if parts.setup_cost.any() or (setup > 0).any():
            _share_machines(own, self._ways)
        self.value(np.arange(len(parts)))

    @property
    def gains(self) -> Floats:
        return self._parts["gain"] + self._shift

    def value(self, rows: Ints) -> Bools:
        """Again, at the crews' present prices. Tells which may find their crew full."""
        return _value(self._parts, rows, self._group, self._ways, self._crews)

    def bid(self, rows: Ints, are_replaced: Bools, weight: float) -> None:
        """These parts' bids move so far towards what they would be after this list."""
        _bid(self._parts, rows, self._group, self._ways, self._crews, are_replaced, weight)

    def later_jobs(self, rows: Ints, are_replaced: Bools, stops: int) -> Floats:
        """The chances of a job, and of a failure, at each stop of the route after this one, 0. New parts count too."""
        jobs = np.zeros((len(rows), stops + 1, 2))
        _later_jobs(self._parts, rows, self._group, self._ways, self._crews, are_replaced, jobs)
        return jobs

    @property
    def job_rates(self) -> Floats:
        """In the long run, for each unit of its route's time."""
        return self._parts["jobs"] / self.step[self._parts["route"]]

    @property
    def cost_rates(self) -> Floats:
        return self._parts["rate"] / self.step[self._parts["route"]]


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
    sums, bids = (np.zeros((count, CREWS_AHEAD, _LEVEL_COUNT)) for count in (groups, len(parts)))
    return Crews(problem.crew_hours, sums, np.zeros(sums.shape), bids, usual)


@inner
def _set_tolls(part: Struct, ways: Ways, sheet: Struct) -> None:
    for stop in range(1, part.steps + 2):
        place = stop if stop <= part.steps else STEADY
        toll, own = sheet.tolls[place], ways.setup_cost[part.route, place]
        toll.setup, toll.open, toll.unit = part.setup_cost if own < 0 else own, part.open, 0.0


@inner
def _set_prices(part: Struct, row: int, group: int, ways: Ways, crews: Crews, sheet: Struct) -> bool:
    """The last few stops stand for all that follow."""
    if crews.hours[group, 1, 0] == 0 or part.hours == 0:
        return False
    steady, count, may_be_full = sheet.tolls[STEADY], 0, False
    for level in range(_LEVEL_COUNT):
        steady.above[level] = 0.0
    for stop in range(1, part.steps + 1):
        toll, place = sheet.tolls[stop], ways.stop[part.route, stop]
        if place >= CREWS_AHEAD:
            break
        if crews.room[group, place] < math.inf:
            bids = crews.hours[group, place], crews.variances[group, place], crews.bids[row, place]
            if tolls.price(toll, *bids, part.hours, crews.room[group, place], crews.usual[group, 0]):
                toll.unit, may_be_full = part.hours * crews.usual[group, 1], True
        count += place >= CREWS_AHEAD // 2
        for level in range(_LEVEL_COUNT if toll.unit and place >= CREWS_AHEAD // 2 else 0):
            steady.above[level], steady.unit = steady.above[level] + toll.above[level], toll.unit
    for level in range(_LEVEL_COUNT):
        steady.above[level] /= max(count, 1)
    tolls.add_up(steady)
    for stop in range(1, part.steps + 1):
        toll = sheet.tolls[stop]
        for level in range(_LEVEL_COUNT if ways.stop[part.route, stop] >= CREWS_AHEAD else 0):
            toll.above[level], toll.mean[level], toll.unit = steady.above[level], steady.mean[level], steady.unit
    return may_be_full


@inner
def _gain(part: Struct, ways: Ways, sheet: Struct, steps: int) -> float:
    settle(part, ways.moves[ways.codes[part.route, part.new_shape, STOPS_AHEAD]], sheet)
    return gain_now(part, ways.moves, ways.codes[part.route, part.shape], ways.spans[part.route], sheet, steps)


@compiled
def _alone(parts: NDArray, ways: Ways) -> Floats:
    """The gains with no set-up and no crew, which is how each part's own policy sees it."""
    sheet, gains = ways.sheets[0], np.zeros(len(parts))
    for row, part in enumerate(parts):
        gains[row] = _gain(part, ways, sheet, 1)
    return gains


@compiled
def _settle_all(parts: NDArray, ways: Ways) -> None:
    for part in parts:
        _set_tolls(part, ways, ways.sheets[0])
        settle(part, ways.moves[ways.codes[part.route, part.new_shape, STOPS_AHEAD]], ways.sheets[0])


def _share_machines(parts: NDArray, ways: Ways) -> None:
    """Gives each part the chance that it finds its machine open.

    That is at least as often as the others must have it opened. Where the set-up is dear they all go together, at the
    pace of the quickest, and _JOINTLY times that, since an opening can be moved to suit a part.
    """

    def of_others(values: Floats) -> Floats:
        return (np.bincount(parts["machine"], values)[parts["machine"]] - values).clip(0)

    for number in range(_ROUNDS):
        if number:
            _settle_all(parts, ways)
        jobs, opens = (parts[name] * ways.gap[parts["route"]] for name in ("jobs", "opens"))
        together = _JOINTLY * of_others(jobs**_QUICKEST) ** (1 / _QUICKEST)
        parts["open"] = -np.expm1(-np.maximum(together, of_others(opens) * (number > 0)))


@compiled
def _value(parts: NDArray, rows: Ints, groups: Ints, ways: Ways, crews: Crews) -> Bools:
    sheet, may_be_full = ways.sheets[0], np.zeros(len(rows), np.bool_)
    for place, row in enumerate(rows):
        part = parts[row]
        _set_tolls(part, ways, sheet)
        may_be_full[place] = _set_prices(part, row, groups[row], ways, crews, sheet)
        part.gain = _gain(part, ways, sheet, part.steps)
    return may_be_full


@compiled
def _bid(
    parts: NDArray, rows: Ints, groups: Ints, ways: Ways, crews: Crews, are_replaced: Bools, weight: float
) -> None:
    sheet, jobs = ways.sheets[0], np.zeros((CREWS_AHEAD, 2))
    fresh = np.zeros((len(rows), CREWS_AHEAD, _LEVEL_COUNT))
    for place, row in enumerate(rows):
        part, group = parts[row], groups[row]
        _set_tolls(part, ways, sheet)
        _set_prices(part, row, group, ways, crews, sheet)
        codes, unit = ways.codes[part.route, part.shape], part.hours * crews.usual[group, 1]
        gain_now(part, ways.moves, codes, ways.spans[part.route], sheet, part.steps)
        follow(part, ways.moves, codes, sheet, are_replaced[row], jobs, unit, fresh[place])
    for place, row in enumerate(rows):
        part, group = parts[row], groups[row]
        for stop in range(1, CREWS_AHEAD):
            own = ways.stop[part.route, stop]
            for level in range(_LEVEL_COUNT if own < CREWS_AHEAD else 0):
                before = crews.bids[row, own, level]
                after = crews.bids[row, own, level] = before + weight * (min(fresh[place, stop, level], 1.0) - before)
                crews.hours[group, own, level] += part.hours * (after - before)
                crews.variances[group, own, level] += part.hours**2 * (after * (1 - after) - before * (1 - before))


@compiled
def _later_jobs(
    parts: NDArray, rows: Ints, groups: Ints, ways: Ways, crews: Crews, are_replaced: Bools, jobs: Floats
) -> None:
    sheet = ways.sheets[0]
    for place, row in enumerate(rows):
        part, codes = parts[row], ways.codes[parts[row].route, parts[row].shape]
        _set_tolls(part, ways, sheet)
        _set_prices(part, row, groups[row], ways, crews, sheet)
        gain_now(part, ways.moves, codes, ways.spans[part.route], sheet, part.steps)
        follow(part, ways.moves, codes, sheet, are_replaced[row], jobs[place], 0.0, crews.bids[row, :0])
