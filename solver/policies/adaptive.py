"""The adaptive policy: follows a part whose wear speeds up, bursts or is very even. solver.adaptive has its model."""

import math

import numpy as np

from schemas.component_type import ComponentType
from solver.adaptive.fitting import fit_adaptive
from solver.adaptive.prediction import predict, remaining_lives, reserves, risks
from solver.arrays import Floats
from solver.downtimes.simulated import simulated_downtimes
from solver.policies.control_limit import USUAL
from solver.policy import Decision, Outlook, Wear, has_reached


class Adaptive:
    meaning = "Follows each part's recent pace"

    def __init__(self, part_type: ComponentType) -> None:
        settings = part_type.adaptive or fit_adaptive(simulated_downtimes(part_type, drifting=True), part_type)
        self._settings, self._threshold = settings, part_type.failure_damage
        extra = part_type.cost_failure - part_type.cost_preventive
        self._bearable = settings.patience * part_type.cost_preventive / extra if extra else math.inf
        self._decimals = 5 - math.floor(math.log10(self._threshold))

    def decide(self, wear: Wear) -> Decision:
        # A new part is as open to a jolt as an old one, so that risk is no reason to replace.
        ahead = predict(self._settings, wear, self._threshold)._replace(jolt=0.0)
        reserve = reserves(ahead, horizon_of(wear), self._bearable)
        limit = np.round((1 - reserve) * self._threshold, self._decimals).clip(max=self._threshold)
        # Replacing a part that is as good as new gains nothing, however risky the next interval is.
        limit[(reserve == 0) | ((wear.damage <= 0) & (wear.age < 1 - USUAL))] = self._threshold
        return Decision(has_reached(wear.damage, limit), limit)

    def outlook(self, wear: Wear) -> Outlook:
        ahead = predict(self._settings, wear, self._threshold)
        return Outlook(risks(ahead, ahead.margin, horizon_of(wear)), remaining_lives(ahead))


def horizon_of(wear: Wear) -> Floats:
    return np.where(np.abs(wear.horizon - 1) <= USUAL, 1.0, wear.horizon.clip(1e-6, 1e6))
