"""Wear towards a threshold, at a pace that may change. solver.adaptive has the model."""

from functools import cached_property

from numpy.random import Generator

from schemas.adaptive import Adaptive
from solver.adaptive.fitting import fit_adaptive
from solver.adaptive.prediction import predict, remaining_lives, risks
from solver.adaptive.stepping import step_by_pace
from solver.downtimes.simulated import simulated_downtimes
from solver.kinds.by_shocks import ByShocks
from solver.model.sampling import DrawnParts
from solver.policy import Outlook, Wear, horizon_of


class ByPace(ByShocks):
    """For a type that was not fitted to a history, the model of shocks stands in for one."""

    @cached_property
    def settings(self) -> Adaptive:
        part_type = self.part_type
        return part_type.adaptive or fit_adaptive(simulated_downtimes(part_type, drifting=True), part_type)

    def outlook(self, wear: Wear) -> Outlook:
        ahead = predict(self.settings, wear, self.part_type.failure_damage)
        return Outlook(risks(ahead, ahead.margin, horizon_of(wear)), remaining_lives(ahead))

    def new_life(self) -> tuple[float, float]:
        """Without a pace of its own, a part's life is foreseen poorly, so only its spread is taken from that."""
        (p10, p50), usual = super().new_life(), 1 / self.settings.usual_wear
        return usual * p10 / p50, usual

    def an_interval_on(self, wear: Wear, rng: Generator) -> Wear:
        return step_by_pace(self.part_type.model_copy(update={"adaptive": self.settings}), rng, wear)

    def _step(self, rng: Generator, parts: DrawnParts, wear: Wear) -> Wear:
        return step_by_pace(self.part_type, rng, wear) if self.part_type.adaptive else super()._step(rng, parts, wear)

    def early_wear(self) -> float:
        measured = self.settings.early_wear
        return super().early_wear() if measured is None else measured
