"""At which downtime a part will probably be replaced, if it is left now and the advice is then followed."""

import numpy as np

from schemas.component_type import ComponentType
from solver.arrays import Floats
from solver.model.ratios import OwnCosts
from solver.policies import build_policy
from solver.policy import Wear


def downtimes_until_due(
    part_type: ComponentType,
    wear: Wear,
    median_life: Floats,
    most: int,
    cost_preventive: Floats | None = None,
    cost_failure: Floats | None = None,
) -> Floats:
    """From 1 for the next downtime; infinity beyond `most`. A part that fails first is due at the downtime after."""
    policy = build_policy(part_type)
    ratios = OwnCosts.of(part_type, len(wear), cost_preventive, cost_failure).ratios(part_type)
    failing = np.ceil(median_life - wear.horizon).clip(0) + 1
    due = np.minimum(policy.kind.due(policy, wear, median_life, most, ratios), failing).clip(1)
    return np.where(due <= most, due, np.inf)
