"""What the advice on a part will probably be at a later downtime, and at which it will be replaced."""

from dataclasses import replace

import numpy as np

from schemas.component_type import ComponentType
from solver.arrays import Bools, Floats
from solver.kinds.kind import first_beyond
from solver.model.ratios import OwnCosts
from solver.policies import build_policy
from solver.policies.silence import no_safer_for_silence
from solver.policy import PolicyDecision, Wear, ratios_at


def downtimes_until_due(
    part_type: ComponentType, wear: Wear, median_life: Floats, waits: Floats, costs: OwnCosts
) -> Floats:
    """If it is left now, and the advice is then followed. A part that fails first is due at the downtime after.

    It counts from 1 for the next downtime. `waits` has a column for each, with the intervals from it to the one after,
    and beyond those the answer is infinity.
    """
    policy = build_policy(part_type)
    advised = policy.kind.due(policy, wear, median_life, waits, costs.ratios(part_type))
    due = np.minimum(advised, first_beyond(median_life, wear.horizon, waits))
    return np.where(due <= waits.shape[1], due, np.inf)


def decided_later(
    part_type: ComponentType, wear: Wear, median_life: Floats, gap: Floats, is_read: Bools, costs: OwnCosts
) -> PolicyDecision:
    """At a downtime `gap` intervals on, from which `wear.horizon` counts. Not every part `is_read` again by then.

    One that will probably have failed is to be replaced.
    """
    policy, ratios = build_policy(part_type), costs.ratios(part_type)
    decision = policy.kind.decide_later(policy, wear, median_life, gap, ratios)
    if len(rows := np.flatnonzero(~is_read)):
        unread = replace(wear, age=wear.age + gap, silence=wear.silence + gap)[rows]
        blind, _ = no_safer_for_silence(policy, unread, np.ones(len(rows), bool), ratios_at(ratios, rows))
        decision.replace[rows], decision.limit[rows] = blind.replace, blind.limit
    return PolicyDecision(decision.replace | (median_life < gap), decision.limit)
