"""The compiled passes over a plant's parts. `valuing` calls them in their order."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from solver.arrays import Bools, Floats, Ints
from solver.compiled import Struct, compiled, inner
from solver.work import tolls
from solver.work.problem import CREWS_AHEAD, STOPS_AHEAD
from solver.work.tolls import LEVELS
from solver.work.values import OPENINGS_AHEAD, STEADY, follow, gain_now, settle

_LEVEL_COUNT = len(LEVELS)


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


@inner
def _set_tolls(part: Struct, ways: Ways, sheet: Struct) -> None:
    for stop in range(1, part.steps + 2):
        place = stop if stop <= part.steps else STEADY
        toll, own = sheet.tolls[place], ways.setup_cost[part.route, place]
        toll.setup, toll.open, toll.unit = part.setup_cost if own < 0 else own, part.open, 0.0
        if place <= OPENINGS_AHEAD and part.open_at[place]:
            toll.open = part.open_at[place]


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


@inner
def work_out(parts: NDArray, row: int, groups: Ints, ways: Ways, crews: Crews, sheet: Struct) -> None:
    """Fills the sheet with a part's tolls and gains, as they last were."""
    part = parts[row]
    _set_tolls(part, ways, sheet)
    _set_prices(part, row, groups[row], ways, crews, sheet)
    gain_now(part, ways.moves, ways.codes[part.route, part.shape], ways.spans[part.route], sheet, part.steps)


@compiled
def gains_alone(parts: NDArray, ways: Ways) -> Floats:
    """The gains with no set-up and no crew, which is how each part's own policy sees it."""
    sheet, gains = ways.sheets[0], np.zeros(len(parts))
    for row, part in enumerate(parts):
        gains[row] = _gain(part, ways, sheet, 1)
    return gains


@compiled
def settle_all(parts: NDArray, ways: Ways) -> None:
    for part in parts:
        _set_tolls(part, ways, ways.sheets[0])
        settle(part, ways.moves[ways.codes[part.route, part.new_shape, STOPS_AHEAD]], ways.sheets[0])


@compiled
def value_all(parts: NDArray, rows: Ints, groups: Ints, ways: Ways, crews: Crews) -> Bools:
    sheet, may_be_full = ways.sheets[0], np.zeros(len(rows), np.bool_)
    for place, row in enumerate(rows):
        part = parts[row]
        _set_tolls(part, ways, sheet)
        may_be_full[place] = _set_prices(part, row, groups[row], ways, crews, sheet)
        part.gain = _gain(part, ways, sheet, part.steps)
    return may_be_full


@compiled
def bid_all(
    parts: NDArray, rows: Ints, groups: Ints, ways: Ways, crews: Crews, are_replaced: Bools, weight: float
) -> None:
    sheet, jobs = ways.sheets[0], np.zeros(CREWS_AHEAD)
    fresh = np.zeros((len(rows), CREWS_AHEAD, _LEVEL_COUNT))
    for place, row in enumerate(rows):
        part, group = parts[row], groups[row]
        work_out(parts, row, groups, ways, crews, sheet)
        codes, unit = ways.codes[part.route, part.shape], part.hours * crews.usual[group, 1]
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
def follow_all(
    parts: NDArray, rows: Ints, groups: Ints, ways: Ways, crews: Crews, are_replaced: Bools, jobs: Floats
) -> None:
    sheet = ways.sheets[0]
    for place, row in enumerate(rows):
        part, codes = parts[row], ways.codes[parts[row].route, parts[row].shape]
        work_out(parts, row, groups, ways, crews, sheet)
        follow(part, ways.moves, codes, sheet, are_replaced[row], jobs[place], 0.0, crews.bids[row, :0])
