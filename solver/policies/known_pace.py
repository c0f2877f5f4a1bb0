"""The optimal limit for parts whose shock rate and mean shock are known: the paper's equation 11.

With nothing to learn, risk only grows, so it is optimal to replace as soon as the risk of the next interval passes
`Costs.bearable_risk`. That needs a new part's value, which is the least over all limits. One interval's damage comes
from Panjer's recursion, and the discounted visits to each level give the value of every limit in one pass.
"""

import math

import numpy as np

from solver.arrays import Floats
from solver.compiled import compiled_with
from solver.model.parameters import SURE, Costs, ShockModel

_CONTINUOUS_NODES = 200


def known_limits(model: ShockModel, costs: Costs, means: Floats, rates: Floats) -> Floats:
    """In steps, not yet rounded up, for each mean shock and each shock rate in its row of `rates`."""
    family = model.family
    nodes = int(model.threshold) if family.discrete else _CONTINUOUS_NODES
    step = 1.0 if family.discrete else model.threshold / (nodes - 0.5)
    a, b = np.broadcast_arrays(*family.prior(means, SURE / max(family.size, 1)))
    moves = family.moves(a, b, nodes, step)
    crossings = _crossings(moves, rates, costs.preventive, costs.extra, costs.discount)
    return np.minimum(crossings * step, model.threshold + 1)


@compiled_with(always=True, fastmath={"reassoc", "contract"})
def _crossings(moves: Floats, rates: Floats, preventive: float, extra: float, discount: float) -> Floats:
    nodes = moves.shape[1]
    crossings = np.empty(rates.shape)
    rise, backwards, visits = np.empty(nodes), np.empty(nodes), np.empty(nodes)
    for i in range(len(rates)):
        weighted = moves[i] * np.arange(nodes)
        for j, rate in enumerate(rates[i]):
            backwards[-1] = rise[0] = math.exp(-rate * (1 - moves[i, 0]))
            for x in range(1, nodes):
                backwards[-1 - x] = rise[x] = rate / x * _dot(weighted[1 : x + 1], backwards[nodes - x :])
            risk = np.maximum(1 - np.cumsum(rise), 1e-300)[::-1]

            carried, failures, value = 0.0, 0.0, np.inf
            for x in range(nodes):
                arriving = discount * _dot(visits[:x], backwards[nodes - 1 - x : nodes - 1]) if x else 1.0
                visits[x] = arriving / (1 - discount * rise[0])
                carried += (1 - discount) * visits[x]
                failures += discount * visits[x] * risk[x]
                value = min(value, (preventive * (1 - carried) + extra * failures) / carried)

            bearable = (1 - discount) * (preventive + value) / (discount * extra)
            x = int(np.searchsorted(risk, bearable))
            if x == 0 or x == nodes:
                crossings[i, j] = np.inf if x else 0.0
            else:
                crossings[i, j] = x - math.log(risk[x] / bearable) / math.log(risk[x] / risk[x - 1])
    return crossings


@compiled_with(always=True, fastmath={"reassoc", "contract"})
def _dot(first: Floats, second: Floats) -> float:
    total = 0.0
    for i in range(len(first)):
        total += first[i] * second[i]
    return total
