"""Failure risk and remaining life under a type's model, for any policy that has no model of its own."""

import numpy as np

from schemas.component_type import ComponentType
from solver.model.known import Known
from solver.model.parameters import ShockModel
from solver.optimal.survival import survival_of
from solver.policy import Outlook, Wear


class ModelOutlook:
    """The `outlook` half of a policy."""

    def __init__(self, part_type: ComponentType) -> None:
        self.part_type = part_type
        self.model = ShockModel.of(part_type)
        self.survival = survival_of(self.model)

    def outlook(self, wear: Wear) -> Outlook:
        known = Known.of(self.part_type, wear)
        risk = self.survival.risk(known.damage, known.spread, known.shocks, known.age, known.unseen + wear.horizon)
        life = self.survival.remaining_life(known.damage, known.shocks, known.age)
        return Outlook(risk, np.maximum(life - known.unseen[:, None], 0))
