"""Drawing how the machines go on after a list, to count the spares that they will take.

The chances that value a part overstate how often its machine is open. Here it opens by the list's own rule.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from solver.arrays import Bools, Floats, Ints
from solver.compiled import Struct, compiled, inner
from solver.work.passes import Crews, Ways, work_out
from solver.work.problem import STOPS_AHEAD, Problem
from solver.work.solve import WorkSolution
from solver.work.stages import COUNT, FAILS
from solver.work.tolls import past_crew
from solver.work.values import SHEET, STEADY, first_move

_MOST_STEPS, _FEWEST_RUNS, _MOST_RUNS = 1_500_000, 2, 2000
_DICE = 1 << 18
_RUNNING = np.dtype([("stage", "i8"), ("stop", "i8"), ("time", "f8"), ("since", "f8"), ("gain", "f8")])


class Clocks(NamedTuple):
    stops: Floats  # by route, the times of its listed stops
    step: Floats  # and the usual time between later ones
    times: Floats  # by kind of spare, up to which its jobs are counted; padded with minus infinity


def count_jobs(problem: Problem, solution: WorkSolution, starts: Floats, times: list[Floats]) -> tuple[Floats, Floats]:
    """The mean and variance of each kind's jobs after this stop, up to each of its `times`.

    `starts` has the time of each route's present stop. The same problem always gives the same answer.
    """
    parts, valuation = problem.parts, solution.valuation
    padded = np.full((len(times), max(map(len, times))), -np.inf)
    for row, own in zip(padded, times, strict=True):
        row[: len(own)] = own
    ends = np.full(len(problem.is_open), -np.inf)
    np.maximum.at(ends, parts.machine, padded.max(axis=1)[parts.spare])
    rows = np.flatnonzero(ends[parts.machine] > -np.inf)
    rows = rows[np.argsort(parts.machine[rows], kind="stable")]
    steps = ((ends[parts.machine] - starts[parts.route]) / valuation.step[parts.route])[rows].clip(1).sum()
    runs = int(np.clip(_MOST_STEPS / steps, _FEWEST_RUNS, _MOST_RUNS))
    clocks, sums = Clocks(problem.routes.time + starts[:, None], valuation.step, padded), np.zeros((2, *padded.shape))
    largest = np.bincount(parts.machine[rows]).max()
    scratch = np.zeros(largest, SHEET), np.zeros(largest, _RUNNING), np.random.default_rng(0).random(_DICE)
    state = valuation.parts, parts.group, valuation.ways, valuation.crews
    _count(*state, rows, parts.spare, solution.are_done, clocks, ends, runs, *scratch, sums)
    return sums[0], sums[1]


@compiled
def _count(
    parts: NDArray, groups: Ints, ways: Ways, crews: Crews, rows: Ints, spares: Ints, are_replaced: Bools,
    clocks: Clocks, ends: Floats, runs: int, sheets: NDArray, running: NDArray, dice: Floats, sums: Floats,
) -> None:  # fmt: skip
    """Machines are taken to be independent, so their means and variances add up."""
    first, thrown = 0, np.zeros(1, np.int64)
    counts, own = np.zeros(clocks.times.shape), np.zeros((2, *clocks.times.shape))
    while first < len(rows):
        stop = first
        while stop < len(rows) and parts[rows[stop]].machine == parts[rows[first]].machine:
            row, sheet = rows[stop], sheets[stop - first]
            work_out(parts, row, groups, ways, crews, sheet)
            part, moves = parts[row], ways.moves[ways.codes[parts[row].route, parts[row].shape, 0]]
            first_move(
                part, moves, part.new_stage if are_replaced[row] else part.stage, not are_replaced[row], sheet.chances
            )
            stop += 1
        kinds, end = np.unique(spares[rows[first:stop]]), ends[parts[rows[first]].machine]
        for _ in range(runs):
            _run(parts, rows[first:stop], spares, ways, clocks, end, sheets, running, dice, thrown, counts)
            for kind in kinds:
                total = 0.0
                for place in range(len(counts[kind])):
                    total, counts[kind, place] = total + counts[kind, place], 0.0
                    own[0, kind, place] += total
                    own[1, kind, place] += total * total
        for kind in kinds:
            for place in range(len(counts[kind])):
                sums[0, kind, place] += own[0, kind, place] / runs
                sums[1, kind, place] += (own[1, kind, place] - own[0, kind, place] ** 2 / runs) / (runs - 1)
                own[0, kind, place] = own[1, kind, place] = 0.0
        first = stop


@inner
def _run(
    parts: NDArray, rows: Ints, spares: Ints, ways: Ways, clocks: Clocks, end: float, sheets: NDArray, running: NDArray,
    dice: Floats, thrown: Ints, counts: Floats,
) -> None:  # fmt: skip
    for place, row in enumerate(rows):
        one = running[place]
        one.stop, one.time = 0, clocks.stops[parts[row].route, 0]
        _move(one, parts[row], sheets[place].chances, COUNT - 1, clocks, _throw(dice, thrown))
    while True:
        now, worth, setup = np.inf, 0.0, 0.0
        for place in range(len(rows)):
            now = min(now, running[place].time if running[place].since < end else np.inf)
        if now == np.inf:
            return
        for place, row in enumerate(rows):
            one, sheet = running[place], sheets[place]
            if one.time == now:
                at = one.stop if one.stop <= parts[row].steps else STEADY
                one.gain, setup = np.inf if one.stage == FAILS else sheet.gains[at, one.stage], sheet.tolls[at].setup
                is_crowded_out = one.stage != FAILS and _throw(dice, thrown) > past_crew(sheet.tolls[at], one.gain)[1]
                one.gain = 0.0 if is_crowded_out else one.gain
                worth += max(one.gain, 0.0)
        for place, row in enumerate(rows):
            one, part = running[place], parts[row]
            if one.time != now:
                continue
            if one.gain > 0 and worth > setup:
                # A failure does not wait for the next stop of its own kind.
                is_sooner = one.stage == FAILS and ways.stop[part.route, STOPS_AHEAD] > STOPS_AHEAD
                _note(
                    counts[spares[row]],
                    clocks.times[spares[row]],
                    now - is_sooner * _throw(dice, thrown) * (now - one.since),
                )
                one.stage = int(part.new_stage + _throw(dice, thrown))
            moves = ways.moves[ways.codes[part.route, part.shape, min(one.stop, STOPS_AHEAD)], one.stage]
            _move(one, part, moves, one.stage, clocks, _throw(dice, thrown))


@inner
def _move(one: Struct, part: Struct, chances: NDArray, stage: int, clocks: Clocks, chance: float) -> None:
    """To its next stop, at that stage or a worse one. What the `chances` leave is failure."""
    while stage >= 0 and chance >= chances[stage]:
        stage, chance = stage - 1, chance - chances[stage]
    one.stage, one.stop, one.since = stage if stage >= 0 else FAILS, one.stop + 1, one.time
    is_listed = one.stop <= STOPS_AHEAD
    one.time = clocks.stops[part.route, one.stop] if is_listed else one.time + clocks.step[part.route]


@inner
def _note(counts: Floats, times: Floats, time: float) -> None:
    for place in range(len(times)):
        if time <= times[place] + 1e-12 * abs(time):
            counts[place] += 1
            return


@inner
def _throw(dice: Floats, thrown: Ints) -> float:
    """Each round of the dice is shifted, so that none repeats an earlier one."""
    thrown[0] += 1
    return (dice[thrown[0] % _DICE] + thrown[0] // _DICE * 0.6180339887) % 1
