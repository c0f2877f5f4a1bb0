"""The solver against QuantEcon's DiscreteDP on the `mild` reference model, and the cost of a decision.

QuantEcon gets the model as a general Markov decision process in which shocks and age stop growing at 80, and uses
modified policy iteration, its fastest method here. Neither side's time includes imports or compilation, and
QuantEcon's leaves out building its matrices. Both use one core, and times are CPU time.
"""

import statistics
import time
from dataclasses import replace

import numpy as np
from quantecon.markov import DiscreteDP
from scipy import sparse, stats

from solver.downtimes.stepping import plain_wear
from solver.model.parameters import Costs, ShockModel
from solver.model.sampling import draw_parts, draw_totals
from solver.optimal.policy_iteration import solve
from solver.optimal.survival import survival_of
from solver.policies import build_policy
from tests.solver.models import KINDS, REFERENCES

MILD = KINDS["mild"]
CUT, MOST_SHOCKS, NEGLIGIBLE = 80, 25, 1e-10
COMPONENTS = 200_000


def carry_on(cut):
    """Transitions without replacement, over (age, shocks, damage) and one failed state."""
    levels, side = int(MILD.threshold), cut + 1
    n, x, k, y = np.ix_(range(side), range(levels), range(MOST_SHOCKS), range(levels))
    jump = stats.betanbinom.pmf(y - x, np.maximum(k, 1), MILD.damage.b + n, MILD.damage.a + x)
    jump = np.where(k == 0, y == x, jump)
    blocks, shape = [], (side * levels, side * side * levels)
    for t in range(side):
        rate = MILD.arrivals.rate + t
        chance = jump * stats.nbinom.pmf(k, MILD.arrivals.shape + n, rate / (rate + 1))
        ns, xs, ks, ys = np.nonzero(chance > NEGLIGIBLE)
        target = (min(t + 1, cut) * side + np.minimum(ns + ks, cut)) * levels + ys
        blocks.append(sparse.csr_matrix((chance[ns, xs, ks, ys], (ns * levels + xs, target)), shape))
    alive = sparse.vstack(blocks)
    return sparse.hstack([alive, np.maximum(1 - alive.sum(axis=1), 0)], format="csr")


def quantecon(cut):
    """The value of a new part, and the seconds."""
    keep = carry_on(cut)
    states = keep.shape[0]
    # Replacing jumps to state 0 at once, which DiscreteDP can only express by repeating its row.
    moves = sparse.vstack([keep, keep[np.zeros(states + 1, int)]], format="csr")
    costs = np.r_[np.zeros(states), np.full(states, MILD.cost_preventive), MILD.cost_failure]
    state = np.r_[np.arange(states), np.arange(states + 1)]
    action = np.r_[np.zeros(states, int), np.ones(states + 1, int)]
    problem = DiscreteDP(-costs, moves, MILD.discount, state, action)
    result, seconds = timed(lambda: problem.solve("modified_policy_iteration", epsilon=1e-6))
    return -result.v[0], seconds


def timed(work):
    began = time.process_time()
    return work(), time.process_time() - began


def wearcast(part_type, runs):
    """The value of a new part, and the median seconds of solving from nothing."""
    seconds = []
    for _ in range(runs + 1):
        survival_of.cache_clear()
        solution, taken = timed(lambda: solve(ShockModel.of(part_type), Costs.of(part_type)))
        seconds.append(taken)
    return solution.performance.value, statistics.median(seconds[1:])


def microseconds_a_row(part_type):
    """To decide, to decide before an uneven downtime, and for the outlook, on a fleet of mixed ages."""
    rng, policy = np.random.default_rng(0), build_policy(part_type)
    age = rng.uniform(0, 20, COMPONENTS)
    damage, shocks = draw_totals(part_type, rng, draw_parts(part_type, rng, COMPONENTS), age)
    wear = plain_wear(damage, shocks, age)[damage < part_type.threshold]
    uneven = replace(wear, horizon=2 * wear.horizon)
    jobs = (lambda: policy.decide(wear), lambda: policy.decide(uneven), lambda: policy.outlook(wear))
    return [min(timed(job)[1] for _ in range(2)) / len(wear) * 1e6 for job in jobs]


def main():
    quantecon(3)
    (their_value, theirs), (value, ours) = quantecon(CUT), wearcast(MILD, 21)
    reference = REFERENCES["mild"].value
    print(f"QuantEcon {theirs:8.4f} s   value off by {abs(their_value / reference - 1):.1e}")
    print(f"wearcast  {ours:8.4f} s   value off by {abs(value / reference - 1):.1e}")
    print(f"{theirs / ours:.0f} times as fast\n")
    print(f"{'model':18} {'solve, s':>9} {'decide, µs':>11} {'uneven, µs':>11} {'outlook, µs':>12}")
    for name, part_type in KINDS.items():
        decide, uneven, outlook = microseconds_a_row(part_type)
        print(f"{name:18} {wearcast(part_type, 3)[1]:9.3f} {decide:11.2f} {uneven:11.2f} {outlook:12.2f}")


if __name__ == "__main__":
    main()
