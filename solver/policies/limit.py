"""The classical alarm limit: replace at one fixed damage or, without a threshold, at one value of one measure."""

from schemas.component_type import ComponentType
from solver.arrays import Floats
from solver.downtimes.recorded import Downtimes
from solver.downtimes.simulated import with_failures
from solver.downtimes.tuning import best_limit
from solver.policies.fixed_rule import FixedRule
from solver.policy import RUN_TO_FAILURE, Ratios, Wear


class LimitPolicy(FixedRule):
    meaning = "The best fixed alarm limit"
    rival, setting = RUN_TO_FAILURE, "limit"

    def __init__(self, part_type: ComponentType) -> None:
        super().__init__(part_type)
        self._alarm = self.kind.alarm()

    @staticmethod
    def tune(downtimes: Downtimes, part_type: ComponentType) -> float:
        return best_limit(with_failures(downtimes, part_type), part_type)

    @staticmethod
    def rule(part_type: ComponentType, *, own_costs: bool = False) -> str:
        if not (limit := part_type.measure_limit):
            return "it has reached its fixed limit"
        if limit.word is not None:
            return f"{limit.measure} is {limit.word}"
        figure = "" if own_costs else f" of {limit.below if limit.above is None else limit.above:.5g}"
        return f"{limit.measure} has reached its limit{figure}"

    def limits(self, wear: Wear, delay: Floats, ratios: Ratios) -> Floats:
        return self._alarm(wear, delay, ratios)
