"""What the classical rules share: they have no model of their own, so their outlook is borrowed."""

from abc import ABC, abstractmethod
from functools import cached_property

from schemas.component_type import ComponentType
from solver.arrays import Floats
from solver.optimal.outlook import ModelOutlook
from solver.policies.adaptive import Adaptive, horizon_of
from solver.policies.learned import Learned
from solver.policy import Decision, Outlook, Wear, has_reached


class FixedRule(ABC):
    def __init__(self, part_type: ComponentType) -> None:
        self.part_type = part_type
        if not part_type.has_threshold:
            _ = self._model  # a damaged model must stop the start, and not the first tick

    @abstractmethod
    def limits(self, wear: Wear, delay: Floats) -> Floats:
        """`delay` is how many intervals later than usual the next downtime comes; negative if it is sooner."""

    def decide(self, wear: Wear) -> Decision:
        limit = self.limits(wear, horizon_of(wear) - 1)
        return Decision(has_reached(wear.damage, limit), limit)

    def outlook(self, wear: Wear) -> Outlook:
        return self._model.outlook(wear)

    @cached_property
    def _model(self) -> Learned | Adaptive | ModelOutlook:
        """The adaptive model where it has been fitted, since it is the truer on real parts."""
        if not self.part_type.has_threshold:
            return Learned(self.part_type)
        return Adaptive(self.part_type) if self.part_type.adaptive else ModelOutlook(self.part_type)
