"""The two passes over a grid: back for the best limits, forth for what given limits lead to.

Both go through the shock counts one at a time. An interval with k shocks is k one-shock moves, and the negative
binomial weight of k shocks from n is that of k - 1 shocks from n + 1 times a simple factor. So `terms[k, x, t]`, the
part of an expectation that is due to exactly k shocks, comes from the neighbouring count's `terms[k - 1]` by one
move. Ages lie side by side in memory, so that the inner loops are vectorised.
"""

import numpy as np

from solver.arrays import Floats, Ints
from solver.compiled import compiled_with

_NEGLIGIBLE = 1e-14
_FAST = {"contract", "reassoc", "nsz", "arcp"}


@compiled_with(always=True, fastmath=_FAST)
def sweep_back(
    moves: Floats, reach: Ints, shape: float, rate: float, discount: float, gain: float, extra: float, counts: int
) -> Floats:
    """For each n and t, the node at which the advantage of carrying on falls to 0; infinity if it never does.

    The advantage is D = gain - discount extra risk + discount E[max(D', 0)]. It is carried as `extra` + max(D, 0),
    which is 0 for a failed part, so that failures need no term. Past the grid max(D', 0) counts as 0.
    """
    nodes, ages = moves.shape[1], reach[0, 0]
    terms = np.zeros((reach.shape[1], nodes, ages))
    total, scale, work, later = np.empty((nodes, ages)), np.empty(ages), np.empty(ages), np.empty(nodes)
    odds = 1 / (rate + np.arange(ages))
    log_quiet = -np.log1p(odds)
    crossings = np.empty((counts, ages))
    for n in range(len(reach) - 1, -1, -1):
        total[:] = 0.0
        for k in range(reach.shape[1] - 1, 0, -1):
            if reach[n, k]:
                for t in range(reach[n, k]):
                    scale[t] = (shape + n) / k * odds[t]
                _move(moves[n], terms[k - 1], terms[k], total, scale, work, np.int64(0), reach[n, k], False)
        later[:] = extra
        for t in range(reach[n, 0] - 1, -1, -1):
            quiet = np.exp((shape + n) * log_quiet[t])
            if n >= counts:
                terms[0, :, t] = quiet * extra
                continue
            crossing, above = np.inf, 1.0
            for row in range(nodes):  # from the threshold down
                terms[0, row, t] = quiet * later[row]
                advantage = gain + discount * (total[row, t] + quiet * later[row] - extra)
                later[row] = extra + max(advantage, 0.0)
                if above <= 0 < advantage:
                    crossing = nodes - 1 - row + advantage / (advantage - above)
                above = advantage
            crossings[n, t] = crossing if above > 0 else 0.0
    return crossings


@compiled_with(always=True, fastmath=_FAST)
def sweep_forth(
    moves: Floats, reach: Ints, shape: float, rate: float, limits: Floats
) -> tuple[Floats, Floats, Floats, Floats]:
    """Follow a new part, of which the share `limits[n, t]` - x carries on from node x.

    Gives by age the chance of carrying on and of arriving unfailed an interval later; then the chance of leaving the
    grid past its last count, by node and age, and past its last age, by count and node.
    """
    (counts, ages), nodes = limits.shape, moves.shape[1]
    terms = np.zeros((reach.shape[1], nodes, ages))
    total, scale, work, mass = np.empty((nodes, ages)), np.empty(ages), np.empty(ages), np.empty(nodes)
    chance = 1 / (rate + 1 + np.arange(ages))
    log_quiet = -np.log1p(1 / (rate + np.arange(ages)))
    kept, arrived = np.zeros(ages), np.zeros(ages)
    past_counts, past_ages = np.zeros((nodes, ages)), np.zeros((counts, nodes))
    youngest = np.int64(0)  # no part younger than this has so many shocks
    for n in range(len(reach)):
        total[:] = 0.0
        for k in range(reach.shape[1] - 1 if n else 0, 0, -1):
            width = reach[min(n, counts) - 1, k]
            if width > youngest and k > n - counts:
                for t in range(youngest, width):
                    scale[t] = (shape + n - 1) / k * chance[t]
                _move(moves[n - 1], terms[k - 1], terms[k], total, scale, work, youngest, width, True)
        if n >= counts:
            past_counts += total
            continue
        mass[:] = 0.0
        mass[0] = n == 0
        for t in range(youngest, ages):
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
            if t == youngest and carried + survived < _NEGLIGIBLE and n > shape / rate * (t + 1):
                youngest += 1
        past_ages[n] = mass
    return kept, arrived + past_counts.sum(axis=0), past_counts, past_ages


@compiled_with(always=True, fastmath=_FAST, forceinline=True)
def _move(
    moves: Floats,
    source: Floats,
    target: Floats,
    total: Floats,
    scale: Floats,
    work: Floats,
    low: np.int64,
    high: int,
    up: bool,
) -> None:
    """Set `target` to `scale` times `source` moved by one shock, and add it to `total`, for ages `low` to `high`.

    Mass moves up from new, and expectations move down from the threshold; rows are in that order. LLVM vectorises
    these loops only if rows ascend in memory and ages are unsigned.
    """
    nodes, ages = len(moves), range(np.uint64(low), np.uint64(high))
    for t in ages:
        work[t] = 0.0
    for row in range(nodes):
        stop = moves[row if up else nodes - 1 - row, 0]
        if moves.shape[1] > 1:
            _gather(moves, source, work, row, low, high, up)
            for t in ages:
                target[row, t] = moved = scale[t] * work[t]
                total[row, t] += moved
                work[t] = 0.0
        elif up:  # a Pólya urn: the shock ends at this node, or goes on as one that began at the next
            for t in ages:
                here = work[t] + scale[t] * source[row, t]
                target[row, t] = moved = stop * here
                total[row, t] += moved
                work[t] = here - moved
        else:
            for t in ages:
                work[t] = here = work[t] + stop * (source[row, t] - work[t])
                target[row, t] = moved = scale[t] * here
                total[row, t] += moved


@compiled_with(always=True, fastmath=_FAST, forceinline=True)
def _gather(moves: Floats, source: Floats, work: Floats, row: int, low: np.int64, high: int, up: bool) -> None:
    """Add to `work` the rows of `source` that one shock links with this one, four at a time to spare stores."""
    for rise in range(0, row + 1, 4):
        (i, p), (j, q) = _link(moves, row, rise, up), _link(moves, row, rise + 1, up)
        (k, r), (m, s) = _link(moves, row, rise + 2, up), _link(moves, row, rise + 3, up)
        if p + q + r + s > _NEGLIGIBLE:
            for t in range(np.uint64(low), np.uint64(high)):
                work[t] += p * source[i, t] + q * source[j, t] + r * source[k, t] + s * source[m, t]


@compiled_with(always=True, forceinline=True)
def _link(moves: Floats, row: int, rise: int, up: bool) -> tuple[np.uint64, float]:
    """The row at the other end of a rise, and the rise's chance."""
    if rise > row:
        return np.uint64(0), 0.0
    return np.uint64(row - rise), moves[row - rise if up else len(moves) - 1 - row, rise]
