"""From each part's gain to the jobs of this stop, within the crews' hours and the stock."""

import heapq
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from solver.arrays import Bools, Floats
from solver.compiled import compiled
from solver.work.problem import Problem

_SLACK = 1e-9  # hours, since 0.1 + 0.2 must fit into 0.3


class Verdict(IntEnum):
    NOT_WORTH_IT = 0  # with or without its machine's set-up
    TAKEN = 1
    NO_HOURS = 2
    NO_SPARE = 3
    NOT_HERE = 4  # at this kind of stop


def choose(problem: Problem, gains: Floats, setup: Floats) -> NDArray:
    """A Verdict for each part. Failed parts come first, and may overrun the hours.

    Then, again and again, the machine that gains most in an hour: with those of its jobs that make that so.
    """
    parts = problem.parts
    is_allowed = problem.routes.is_allowed[parts.route]
    verdicts = np.where(is_allowed | parts.failed, Verdict.NOT_WORTH_IT, Verdict.NOT_HERE).astype(np.int64)
    hours, stock = problem.crew_hours[:, 0].copy(), problem.stock.astype(float)
    failed = np.flatnonzero(parts.failed)
    failed = failed[np.lexsort((-parts.cost_failure[failed], parts.spare[failed]))]
    spares = parts.spare[failed]
    has_spare = np.arange(len(failed)) - np.searchsorted(spares, spares) < stock[spares]
    verdicts[failed], failed = np.where(has_spare, Verdict.TAKEN, Verdict.NO_SPARE), failed[has_spare]
    np.subtract.at(hours, parts.group[failed], parts.hours[failed])
    np.subtract.at(stock, parts.spare[failed], 1)
    is_open = np.zeros(len(problem.is_open), bool)
    is_open[parts.machine[failed]] = True

    rows = np.flatnonzero((gains > 0) & is_allowed & ~parts.failed)
    rows = rows[np.lexsort((-gains[rows] / (parts.hours[rows] + _SLACK), parts.machine[rows]))]
    own, setup = parts[rows], (setup * ~is_open[parts.machine])[rows]
    verdicts[rows] = _greedy(own.machine, own.group, own.spare, own.hours, gains[rows], setup, hours.clip(0), stock)
    return verdicts


@compiled
def _greedy(
    machine: NDArray,
    group: NDArray,
    spare: NDArray,
    hours: Floats,
    gains: Floats,
    setup: Floats,
    room: Floats,
    stock: Floats,
) -> NDArray:
    """A machine's jobs lie together, the best for an hour first. Its place in the queue is checked when it comes up."""
    verdicts = np.zeros(len(machine), np.int64)
    queue = [(-np.inf, first) for first in range(len(machine)) if not first or machine[first] != machine[first - 1]]
    while queue:
        claimed, first = heapq.heappop(queue)
        best, count, net, used, stop = 0.0, 0, -setup[first], 0.0, first
        picked = [first][:0]
        while stop < len(machine) and machine[stop] == machine[first]:
            if verdicts[stop] != Verdict.TAKEN.value:
                alike = sum([spare[other] == spare[stop] for other in picked])
                fits, has_spare = used + hours[stop] <= room[group[stop]] + _SLACK, stock[spare[stop]] >= alike + 1
                verdicts[stop] = Verdict.NO_SPARE.value if not has_spare else 0 if fits else Verdict.NO_HOURS.value
                if fits and has_spare:
                    picked.append(stop)
                    net, used = net + gains[stop], used + hours[stop]
                    if net / (used + _SLACK) > best:
                        best, count = net / (used + _SLACK), len(picked)
            stop += 1
        if count and best >= -claimed:
            for job in picked[:count]:
                verdicts[job], setup[first] = Verdict.TAKEN.value, 0.0
                room[group[job]], stock[spare[job]] = room[group[job]] - hours[job], stock[spare[job]] - 1
        if count:
            heapq.heappush(queue, (-np.inf if best >= -claimed else -best, first))
    return verdicts


def cost_of(problem: Problem, gains: Floats, are_done: Bools) -> float:
    """What a list costs in the long run, beyond that of doing nothing now. Failed parts cost the same in all lists."""
    setups = np.zeros(len(problem.is_open))
    setups[problem.parts.machine[are_done]] = problem.setup_now[are_done]
    return float(setups.sum() - gains[are_done & ~problem.parts.failed].sum())
