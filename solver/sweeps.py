"""The two passes over a grid: back for the best limits, forth for what given limits lead to.

Both go through the shock counts one at a time. An interval with k shocks is k one-shock moves, and the negative
binomial weight of k shocks from n is that of k - 1 shocks from n + 1 times a simple factor. So `terms[k, x, t]`, the
part of an expectation that is due to exactly k shocks, comes from the neighbouring count's `terms[k - 1]` by one
move. Ages lie side by side in memory, so that the inner loops are vectorised.
"""

import numpy as np
from numba import njit

from solver.policy import Floats, Ints

_NEGLIGIBLE_MOVE = 1e-15
_FAST = {"contract", "reassoc", "nsz", "arcp"}


@njit(cache=True, fastmath=_FAST, error_model="numpy")
def sweep_back(
    moves: Floats, reach: Ints, shape: float, rate: float, discount: float, gain: float, extra: float, counts: int
) -> Floats:
    """For each n and t, the node at which the advantage of carrying on falls to 0; infinity if it never does.

    The advantage is D = gain - discount extra risk + discount E[max(D', 0)]. It is carried as `extra` + max(D, 0),
    which is 0 for a failed part, so that failures need no term. Past the grid max(D', 0) counts as 0.
    """
    nodes, ages = moves.shape[1], reach[0, 0]
    terms = np.zeros((reach.shape[1], nodes, ages))
    total, scale, later = np.empty((nodes, ages)), np.empty(ages), np.empty(nodes)
    odds = 1 / (rate + np.arange(ages))
    log_quiet = -np.log1p(odds)
    crossings = np.empty((counts, ages))
    for n in range(len(reach) - 1, -1, -1):
        total[:] = 0.0
        for k in range(reach.shape[1] - 1, 0, -1):
            if reach[n, k]:
                for t in range(reach[n, k]):
                    scale[t] = (shape + n) / k * odds[t]
                _pull(moves[n], terms[k - 1], terms[k], total, scale, reach[n, k])
        later[:] = extra
        for t in range(reach[n, 0] - 1, -1, -1):
            quiet = np.exp((shape + n) * log_quiet[t])
            if n >= counts:
                terms[0, :, t] = quiet * extra
                continue
            crossing, above = np.inf, 1.0
            for x in range(nodes - 1, -1, -1):
                terms[0, x, t] = quiet * later[x]
                advantage = gain + discount * (total[x, t] + quiet * later[x] - extra)
                later[x] = extra + max(advantage, 0.0)
                if above <= 0 < advantage:
                    crossing = x + advantage / (advantage - above)
                above = advantage
            crossings[n, t] = crossing if above > 0 else 0.0
    return crossings


@njit(cache=True, fastmath=_FAST, error_model="numpy")
def sweep_forth(
    moves: Floats, reach: Ints, shape: float, rate: float, limits: Floats
) -> tuple[Floats, Floats, Floats, Floats]:
    """Follow a new part, of which the share `limits[n, t]` - x carries on from node x.

    Gives by age the chance of carrying on and of arriving unfailed an interval later; then the chance of leaving the
    grid past its last count, by node and age, and past its last age, by count and node.
    """
    (counts, ages), nodes = limits.shape, moves.shape[1]
    terms = np.zeros((reach.shape[1], nodes, ages))
    total, scale, mass = np.empty((nodes, ages)), np.empty(ages), np.empty(nodes)
    chance = 1 / (rate + 1 + np.arange(ages))
    log_quiet = -np.log1p(1 / (rate + np.arange(ages)))
    kept, arrived = np.zeros(ages), np.zeros(ages)
    past_counts, past_ages = np.zeros((nodes, ages)), np.zeros((counts, nodes))
    for n in range(len(reach)):
        total[:] = 0.0
        for k in range(reach.shape[1] - 1 if n else 0, 0, -1):
            if reach[n - 1, k] or n > counts:
                width = reach[min(n, counts) - 1, k]
                for t in range(width):
                    scale[t] = (shape + n - 1) / k * chance[t]
                _push(moves[n - 1], terms[k - 1], terms[k], total, scale, width)
        if n >= counts:
            terms[0] = 0.0
            past_counts += total
            continue
        mass[:] = 0.0
        mass[0] = n == 0
        for t in range(ages):
            quiet = np.exp((shape + n) * log_quiet[t])
            limit = limits[n, t] if t else np.inf
            carried = survived = 0.0
            for x in range(nodes):
                staying = mass[x] * min(max(limit - x, 0.0), 1.0)
                terms[0, x, t] = quiet * staying
                mass[x] = total[x, t] + quiet * staying
                carried += staying
                survived += mass[x]
            kept[t] += carried
            arrived[t] += survived
        past_ages[n] = mass
    return kept, arrived + past_counts.sum(axis=0), past_counts, past_ages


@njit(cache=True, fastmath=_FAST, inline="always")
def _pull(moves: Floats, after: Floats, before: Floats, total: Floats, scale: Floats, width: int) -> None:
    """Set `before` to `scale` times the mean of `after` over one shock, and add it to `total`."""
    nodes = len(moves)
    for x in range(nodes - 1, -1, -1):
        if moves.shape[1] == 1:  # a Pólya urn: the shock ends here, or goes on as one from the next node
            stop, up = moves[x, 0], min(x + 1, nodes - 1)
            go = 1 - stop if up > x else 0.0
            for t in range(width):
                before[x, t] = stop * scale[t] * after[x, t] + go * before[up, t]
                total[x, t] += before[x, t]
        else:
            before[x, :width] = 0.0
            for y in range(nodes - x):
                if moves[x, y] > _NEGLIGIBLE_MOVE:
                    chance = moves[x, y]
                    for t in range(width):
                        before[x, t] += chance * after[x + y, t]
            for t in range(width):
                before[x, t] *= scale[t]
                total[x, t] += before[x, t]


@njit(cache=True, fastmath=_FAST, inline="always")
def _push(moves: Floats, before: Floats, after: Floats, total: Floats, scale: Floats, width: int) -> None:
    """Set `after` to `scale` times the mass `before` moved by one shock, and add it to `total`."""
    going = np.zeros(width)
    for x in range(len(moves)):
        if moves.shape[1] == 1:
            stop = moves[x, 0]
            for t in range(width):
                here = going[t] + scale[t] * before[x, t]
                after[x, t] = stop * here
                total[x, t] += stop * here
                going[t] = here - stop * here
        else:
            going[:] = 0.0
            for y in range(x + 1):
                if moves[x - y, y] > _NEGLIGIBLE_MOVE:
                    chance = moves[x - y, y]
                    for t in range(width):
                        going[t] += chance * before[x - y, t]
            for t in range(width):
                after[x, t] = scale[t] * going[t]
                total[x, t] += after[x, t]
