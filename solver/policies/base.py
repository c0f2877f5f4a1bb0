"""What others may ask of a policy, so that none of them goes by its name."""

from abc import ABC, abstractmethod
from typing import ClassVar

from schemas.component_type import ComponentType
from solver.arrays import Floats, Numbers
from solver.downtimes.recorded import Downtimes
from solver.kinds import kind_of
from solver.kinds.kind import ModelKind
from solver.policy import Outlook, PolicyDecision, Ratios, Wear


class BasePolicy(ABC):
    meaning: ClassVar[str]  # for reports
    reads_pace: ClassVar[bool] = False  # so the core must keep each part's memory of it
    has_table: ClassVar[bool] = True  # its limits depend on shocks and age alone
    rival: ClassVar[str] = "limit"  # what a backtest holds it against
    setting: ClassVar[str | None] = None  # the key that `tune` fits

    def __init__(self, part_type: ComponentType) -> None:
        self.part_type, self.kind = part_type, self.kind_for(part_type)
        self.kind.prepare()

    @staticmethod
    def kind_for(part_type: ComponentType) -> ModelKind:
        """The model behind its outlook. A policy with none of its own borrows the type's."""
        return kind_of(part_type)

    @staticmethod
    def tune(downtimes: Downtimes, part_type: ComponentType) -> object:
        """Its `setting`, fitted to the wear at these downtimes."""
        return None

    @staticmethod
    def rule(part_type: ComponentType, *, own_costs: bool = False) -> str:
        """Why it replaces, where the risk may not explain that. With `own_costs`, the type's figures do not hold."""
        return ""

    @abstractmethod
    def decide(self, wear: Wear, ratios: Ratios = None) -> PolicyDecision: ...

    def outlook(self, wear: Wear) -> Outlook:
        return self.kind.outlook(wear)

    def age_due(self, ratios: Ratios) -> Numbers | None:
        return None

    def solve_ahead(self, ratios: Floats) -> None:  # noqa: B027
        """Whatever `decide` would first have to work out for these, which are all that the plant has."""
