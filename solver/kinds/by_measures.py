"""Recorded failures, foreseen from measures. solver.learned has the model."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np
from numpy.random import Generator

from schemas.component_type import ComponentType
from solver.adaptive.lifetime import quantiles_of, risks_within
from solver.arrays import Bools, Floats, Ints, Numbers
from solver.downtimes.recorded import Downtimes
from solver.downtimes.tuning import best_age, best_measure_limit
from solver.kinds.kind import Alarm, Futures, ModelKind, first_beyond
from solver.learned.prediction import LearnedModel, LearnedPrediction, new_part, predict, under_advice
from solver.learned.renewals import renewals
from solver.model.ratios import urgency
from solver.model.trends import latest_values, meets
from solver.policy import LONGEST_LIFE, Outlook, Policy, PolicyDecision, Ratios, Wear, horizon_of, ratios_at

NEVER = LONGEST_LIFE  # as an age limit
_LEAST_SHAPE = 1.5  # of a Weibull life that wears out
_BEYOND_ALL = 3  # usual lives
_NEARER = 0.08  # a failure that adds ten times as much takes a sixth off the way from the usual value to the limit


class ByMeasures(ModelKind):
    policies = ("learned", "limit", "age")
    follows_damage = False
    basis = "age"

    def __init__(self, part_type: ComponentType) -> None:
        super().__init__(part_type)
        assert part_type.learned
        self.settings = part_type.learned
        self._latest: tuple[Wear, Floats, LearnedPrediction, Floats] | None = None

    @cached_property
    def _model(self) -> LearnedModel:
        return LearnedModel(self.part_type)

    def prepare(self) -> None:
        _ = self._model  # a damaged model must stop the start

    def foresee(self, wear: Wear) -> tuple[Floats, LearnedPrediction, Floats]:
        """The signals, the prediction and the blame. A tick asks twice, and the trees are walked once for both."""
        if (latest := self._latest) is None or latest[0] is not wear:
            soon, later, blame = self._model.nearness(wear)
            signals = self._model.signals(wear, soon, later)
            latest = self._latest = wear, signals, predict(self.settings, signals), blame
        return latest[1:]

    def outlook(self, wear: Wear) -> Outlook:
        _, ahead, blame = self.foresee(wear)
        return Outlook(risks_within(*ahead, horizon_of(wear)), quantiles_of(*ahead), blame)

    def new_life(self) -> tuple[float, float]:
        """A model that was written by hand may not say what a new part looks like."""
        if not self.settings.new:
            return self.usual_life / 2, self.usual_life
        p10, p50, _ = (quantiles_of(*new_part(self.settings))[0] + 1).tolist()
        return p10, p50

    def due(self, policy: Policy, wear: Wear, median_life: Floats, waits: Floats, ratios: Ratios) -> Floats:
        age = policy.age_due(ratios)
        left = self._until_advised(wear, ratios) if age is None else age - wear.age
        return first_beyond(left, wear.horizon, waits, delayed=True)

    def decide_later(
        self, policy: Policy, wear: Wear, median_life: Floats, gap: Floats, ratios: Ratios
    ) -> PolicyDecision:
        """Measures cannot be made up, so it goes by how soon the advice was seen to come for parts like these."""
        if policy.age_due(ratios) is not None:
            return policy.decide(replace(wear, age=wear.age + gap), ratios)
        now = policy.decide(wear, ratios)
        left = self._until_advised(wear, ratios) if self.settings.due else median_life - 1
        is_due = now.replace | (left <= gap + horizon_of(wear) - 1)
        return PolicyDecision(is_due, np.where(is_due, np.minimum(now.limit, wear.damage), now.limit))

    def _until_advised(self, wear: Wear, ratios: Ratios) -> Floats:
        return under_advice(self.settings, self.foresee(wear)[0], urgency(self.part_type, ratios)).life

    def futures(self, policy: Policy, wear: Wear, rows: Ints, ratios: Ratios, rng: Generator) -> Futures:
        signals, replaced = self.foresee(wear)[0], policy.decide(wear, ratios).replace
        ratios = ratios_at(ratios, rows)
        rule = policy.age_due(ratios), urgency(self.part_type, ratios)
        return renewals(self.settings, signals[rows], wear.age[rows], replaced[rows], *rule, rng)

    def alarm(self) -> Alarm:
        return lambda wear, delay, ratios: np.where(
            self._is_past_limit(wear, ratios) & (wear.age > 0), 0.0, self.part_type.failure_damage
        )

    def _is_past_limit(self, wear: Wear, ratios: Ratios) -> Bools:
        if not (limit := self.part_type.measure_limit):
            return np.zeros(len(wear), bool)
        is_met = meets(wear.trends, self.settings, limit)
        sign, bound = (1, limit.above) if limit.below is None else (-1, limit.below)
        if ratios is None or bound is None:  # a word has no nearer or farther
            return is_met
        measure = self.settings.measures[place := self.settings.names.index(limit.measure)]
        way = max(abs(bound - measure.usual), measure.scatter) or 1.0
        shift = way * (urgency(self.part_type, ratios) ** -_NEARER - 1)
        return np.where(shift == 0, is_met, sign * (latest_values(wear.trends, place) - bound) >= shift)

    def ages(self) -> Callable[[Ratios], Numbers]:
        return self._age_at

    def _age_at(self, ratios: Ratios) -> Numbers:
        """The best age of a Weibull life goes as what a failure adds, to the power -1 / shape."""
        age = self.part_type.age_limit or NEVER
        if ratios is None:
            return age
        # That of the Weibull life whose log is as widely spread as a new part's.
        shape = 1 / (math.sqrt(2) * new_part(self.settings).life_spread.item())
        factor = urgency(self.part_type, ratios) ** (-1 / max(shape, _LEAST_SHAPE))
        if age < NEVER:
            return age * factor
        return np.where((factor < 1) & (shape >= _LEAST_SHAPE), _BEYOND_ALL * self.usual_life * factor, age)

    def progress(self, wear: Wear) -> Floats:
        return wear.age

    @property
    def usual_life(self) -> float:
        return self.settings.usual_life

    @property
    def has_alarm(self) -> bool:
        return self.part_type.measure_limit is not None

    def until_limit(self, wear: Wear, limit: Floats) -> Numbers:
        return np.inf

    def is_young(self, wear: Wear) -> Bools:
        return np.zeros(len(wear), bool)

    def tuned_on_measures(self, downtimes: Downtimes) -> dict[str, object]:
        age = best_age(downtimes, self.part_type)
        return {
            "age_limit": age if age <= downtimes.wear.age.max(initial=0) else NEVER,
            "measure_limit": best_measure_limit(downtimes, self.part_type),
        }
