"""How many spares to order, and by when, so that each stop finds what it needs with a given chance."""

from dataclasses import dataclass

import numpy as np
from scipy.special import bdtr, nbdtr, ndtri

from solver.arrays import Bools, Floats, Ints
from solver.work.problem import STOPS_AHEAD, Problem
from solver.work.solve import Solution

_MOST_FOLLOWED = 60  # stops; later jobs come at the long-run rate
_TOGETHER = 0.5  # the correlation of like jobs in one machine
_LIFE_VARIANCE = 0.2  # of a life, over the square of its mean


@dataclass(frozen=True)
class Demand:
    """Of the jobs after this stop, up to and with each of `times`."""

    times: Floats
    mean: Floats
    variance: Floats

    def quantile(self, level: float) -> Ints:
        """Of a binomial with that mean and variance, or of a negative binomial where that is too wide."""
        counts = np.floor(self.mean + (ndtri(level) - 1) * np.sqrt(self.variance) - 1).clip(0)
        while (is_short := self.chance_within(counts) < level).any():
            counts += is_short
        return counts.astype(np.int64)

    def chance_within(self, counts: Floats) -> Floats:
        mean = np.maximum(self.mean, 1e-12)
        ratio, whole = np.maximum(self.variance / mean, 1e-3), np.maximum(np.floor(counts), 0).astype(np.int64)
        tries = np.ceil(mean / np.maximum(1 - ratio, 1e-3)).clip(1, 2**31 - 1).astype(np.int64)
        shape = np.ceil(mean / np.maximum(ratio - 1, 1e-3)).clip(1, 2**31 - 1).astype(np.int64)
        narrow = bdtr(np.minimum(whole, tries), tries, np.minimum(mean / tries, 1))
        return np.where(ratio < 1, narrow, nbdtr(whole, shape, shape / (shape + mean))) * (counts >= 0)


def demand(problem: Problem, solution: Solution, rows: Ints, times: Floats, delays: Floats) -> Demand:
    """Of parts whose routes share a unit of time, if the lists go on as this one has begun.

    `delays` has, for each route, how long after the time 0 its present stop is.
    """
    parts, routes, valuation = problem.parts, problem.routes, solution.valuation
    means = np.zeros((len(rows), len(times)))
    for route in np.unique(parts.route[rows]).tolist():
        own, listed = parts.route[rows] == route, routes.time[route]
        stops = np.append(listed, listed[-1] + valuation.step[route] * np.arange(1, _MOST_FOLLOWED - STOPS_AHEAD + 1))
        stops = stops[: max(np.searchsorted(stops + delays[route], times[-1]), 1) + 1] + delays[route]
        jobs, failures = np.moveaxis(
            valuation.later_jobs(rows[own], solution.are_done, len(stops) - 1).cumsum(axis=1), 2, 0
        )
        passed = np.searchsorted(stops, times * (1 + 1e-9), "right").clip(1) - 1
        means[own] = jobs[:, passed] + np.outer(valuation.job_rates[rows[own]], (times - stops[-1]).clip(0))
        if routes.stop[route, -1] > STOPS_AHEAD:  # a failure does not wait for the next stop of its own kind
            share = np.interp(times, stops, np.arange(len(stops))) - passed
            means[own] += (failures[:, np.minimum(passed + 1, len(stops) - 1)] - failures[:, passed]) * share.clip(0)
    variances = np.maximum(means % 1 * (1 - means % 1), np.minimum(means - 0.5, _LIFE_VARIANCE * means).clip(0))
    machines = np.unique(parts.machine[rows], return_inverse=True)[1]
    deviations = np.zeros((machines.max(initial=0) + 1, len(times)))
    np.add.at(deviations, machines, np.sqrt(variances) * _shares_setup(problem, rows)[:, None])
    joint = (deviations**2).sum(axis=0) - variances[_shares_setup(problem, rows)].sum(axis=0)
    return Demand(times, means.sum(axis=0), variances.sum(axis=0) + _TOGETHER * joint)


def _shares_setup(problem: Problem, rows: Ints) -> Bools:
    return problem.parts.setup_cost[rows] > 0


def orders(needed: Ints, supply: Floats, can_arrive: Bools) -> Ints:
    """For each time, what must arrive by then and no sooner. `needed` and `supply` count from now."""
    return np.diff(np.maximum.accumulate((needed - supply).clip(0) * can_arrive), prepend=0).astype(np.int64)
