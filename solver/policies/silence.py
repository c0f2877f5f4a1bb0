"""A part that nobody has looked at has not become safer.

Where every shock is reported, a quiet spell is good news, and the policies take it so. Between inspections, or once
a sensor has stopped, it is no news at all.
"""

from dataclasses import replace

import numpy as np

from solver.arrays import Bools
from solver.policy import Outlook, Policy, PolicyDecision, Ratios, Wear, ratios_at


def no_safer_for_silence(
    policy: Policy, wear: Wear, unwatched: Bools, ratios: Ratios = None
) -> tuple[PolicyDecision, Outlook]:
    """The policy's answers, but for the unwatched parts never milder than at their last reading."""
    decision, outlook = policy.decide(wear, ratios), policy.outlook(wear)
    if len(rows := np.flatnonzero(unwatched & (wear.silence > 0))):
        then = wear[rows]
        then = replace(then, age=then.age - then.silence, silence=np.zeros(len(rows)))
        decided, foreseen = policy.decide(then, ratios_at(ratios, rows)), policy.outlook(then)
        decision.replace[rows] |= decided.replace
        decision.limit[rows] = np.minimum(decision.limit[rows], decided.limit)
        outlook.failure_risk[rows] = np.maximum(outlook.failure_risk[rows], foreseen.failure_risk)
        outlook.remaining_life[rows] = np.minimum(outlook.remaining_life[rows], foreseen.remaining_life)
    return decision, outlook
