"""The learned policy: decides on the risk that is learnt from the measures. solver.learned has its model.

A part is replaced where risk (cost_failure - cost_preventive) >= patience cost_preventive horizon.
"""

import numpy as np

from schemas.component_type import ComponentType
from solver.adaptive.lifetime import quantiles_of, risks_within
from solver.arrays import Bools, Floats
from solver.learned.prediction import Model, Prediction, predict
from solver.policies.adaptive import horizon_of
from solver.policies.control_limit import USUAL
from solver.policy import Decision, Outlook, Wear


class Learned:
    meaning = "Learns the risk from the measures"

    def __init__(self, part_type: ComponentType) -> None:
        self._part_type, self._model = part_type, Model(part_type)
        self._latest: tuple[Wear, Prediction, Floats] | None = None

    def decide(self, wear: Wear) -> Decision:
        replace = is_due(self._part_type, self._foresee(wear)[0], wear)
        return Decision(replace, np.where(replace, wear.damage, self._part_type.failure_damage))

    def outlook(self, wear: Wear) -> Outlook:
        ahead, blame = self._foresee(wear)
        return Outlook(risks_within(*ahead, horizon_of(wear)), quantiles_of(*ahead), blame)

    def _foresee(self, wear: Wear) -> tuple[Prediction, Floats]:
        """A tick asks for the decision and then the outlook, and the trees are walked once for both."""
        if (latest := self._latest) is None or latest[0] is not wear:
            soon, later, blame = self._model.nearness(wear)
            latest = self._latest = wear, predict(self._model.settings, self._model.signals(wear, soon, later)), blame
        return latest[1:]


def is_due(part_type: ComponentType, ahead: Prediction, wear: Wear) -> Bools:
    """Replacing a new part gains nothing, however risky the next interval is."""
    assert part_type.learned
    horizon, extra = horizon_of(wear), part_type.cost_failure - part_type.cost_preventive
    worth = part_type.learned.patience * part_type.cost_preventive * horizon
    return (risks_within(*ahead, horizon) * extra > worth) & ((wear.age >= 1 - USUAL) | (wear.damage > 0))
