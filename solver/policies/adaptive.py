"""The adaptive policy: follows a part whose wear speeds up, bursts or is very even. solver.adaptive has its model."""

import math

import numpy as np

from schemas.component_type import ComponentType
from solver.adaptive.fitting import fit_adaptive
from solver.adaptive.prediction import predict, reserves
from solver.kinds.by_pace import ByPace
from solver.model.ratios import ratio_of
from solver.policies.base import BasePolicy
from solver.policy import USUAL, PolicyDecision, Ratios, Wear, has_reached, horizon_of


class AdaptivePolicy(BasePolicy):
    meaning = "Follows each part's recent pace"
    reads_pace, has_table, setting = True, False, "adaptive"
    kind: ByPace
    kind_for, tune = staticmethod(ByPace), staticmethod(fit_adaptive)

    def __init__(self, part_type: ComponentType) -> None:
        super().__init__(part_type)
        self._settings, self._threshold = self.kind.settings, part_type.failure_damage
        extra = part_type.cost_failure - part_type.cost_preventive
        self._bearable = self._settings.patience * part_type.cost_preventive / extra if extra else math.inf
        self._decimals = 5 - math.floor(math.log10(self._threshold))

    def decide(self, wear: Wear, ratios: Ratios = None) -> PolicyDecision:
        # A new part is as open to a jolt as an old one, so that risk is no reason to replace.
        ahead = predict(self._settings, wear, self._threshold)._replace(jolt=0.0)
        bearable = np.full(len(wear), self._bearable)
        if ratios is not None:
            bearable[ratios == 1] = math.inf
            is_own = (ratios != ratio_of(self.part_type)) & (ratios > 1)
            bearable[is_own] = self._settings.patience / (ratios[is_own] - 1)
        reserve = reserves(ahead, horizon_of(wear), bearable)
        limit = np.round((1 - reserve) * self._threshold, self._decimals).clip(max=self._threshold)
        # Replacing a part that is as good as new gains nothing, however risky the next interval is.
        limit[(reserve == 0) | ((wear.damage <= 0) & (wear.age < 1 - USUAL))] = self._threshold
        return PolicyDecision(has_reached(wear.damage, limit), limit)
