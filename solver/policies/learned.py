"""The learned policy: decides on the risk that is learnt from the measures. solver.learned has its model.

A part is replaced where risk (cost_failure - cost_preventive) >= patience cost_preventive horizon.

Patience is what an interval of service is worth, and that includes the failures which no replacement prevents. So for
a part with costs of its own it moves by a new part's risk times the change in the ratio. Held fixed, it would have a
dear part replaced at every downtime, for a risk that the new part bears as well.
"""

import numpy as np

from schemas.component_type import ComponentType
from solver.adaptive.lifetime import risks_within
from solver.arrays import Bools
from solver.kinds.by_measures import ByMeasures
from solver.learned.prediction import LearnedPrediction, new_part
from solver.model.ratios import ratio_of
from solver.policies.base import BasePolicy
from solver.policy import USUAL, PolicyDecision, Ratios, Wear, horizon_of

_MOST_UNAVOIDABLE = 0.9  # of the bearable risk, so that a dearer failure always brings a part forward


class LearnedPolicy(BasePolicy):
    meaning = "Learns the risk from the measures"
    reads_pace, has_table = True, False
    kind: ByMeasures
    kind_for = staticmethod(ByMeasures)

    def decide(self, wear: Wear, ratios: Ratios = None) -> PolicyDecision:
        replace = is_due(self.part_type, self.kind.foresee(wear)[1], wear, ratios)
        return PolicyDecision(replace, np.where(replace, wear.damage, self.part_type.failure_damage))


def is_due(part_type: ComponentType, ahead: LearnedPrediction, wear: Wear, ratios: Ratios = None) -> Bools:
    """Replacing a new part gains nothing, however risky the next interval is."""
    settings = part_type.learned
    assert settings
    horizon, extra = horizon_of(wear), part_type.cost_failure - part_type.cost_preventive
    risk = risks_within(*ahead, horizon)
    pays = risk * extra > settings.patience * part_type.cost_preventive * horizon
    if ratios is not None:
        ratio, new_risk = ratio_of(part_type), new_part(settings).risk.item() if settings.new else 0.0
        unavoidable = min(new_risk, _MOST_UNAVOIDABLE * settings.patience / max(ratio - 1, 1e-9))
        patience = settings.patience + unavoidable * (ratios - ratio)
        pays = np.where(ratios == ratio, pays, risk * (ratios - 1) > patience * horizon)
    return pays & ((wear.age >= 1 - USUAL) | (wear.damage > 0))
