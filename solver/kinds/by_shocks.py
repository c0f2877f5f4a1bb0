"""Wear towards a threshold, by the paper's model of shocks."""

from collections.abc import Callable
from dataclasses import fields, replace
from functools import cached_property

import numpy as np
from numpy.random import Generator

from schemas.life import GUESS_WEIGHT
from solver.arrays import Bools, Floats, Ints, Numbers
from solver.downtimes.recorded import Downtimes
from solver.downtimes.simulated import simulated_downtimes
from solver.downtimes.stepping import draw_parts_like, moved_on, plain_wear, step_by_shocks
from solver.downtimes.tuning import Cuts, age_cuts, damage_cuts
from solver.kinds.kind import Alarm, Futures, ModelKind
from solver.model.known import Known
from solver.model.pace import MEDIUM, MEDIUM_RISES
from solver.model.parameters import ShockModel
from solver.model.sampling import DrawnParts, draw_parts
from solver.optimal.survival import Survival, survival_of
from solver.policy import Outlook, Policy, PolicyDecision, Ratios, Wear, ratios_at

_SHORTEST_YOUTH = 1.5  # intervals, so that it holds a downtime


class ByShocks(ModelKind):
    policies = ("learned", "adaptive", "bayes", "feedback", "offline", "limit", "age")
    follows_damage = has_alarm = True
    basis = "wear"

    @cached_property
    def model(self) -> ShockModel:
        return ShockModel.of(self.part_type)

    @cached_property
    def survival(self) -> Survival:
        return survival_of(self.model)

    def outlook(self, wear: Wear) -> Outlook:
        known = Known.of(self.part_type, wear)
        risk = self.survival.risk(known.damage, known.spread, known.shocks, known.age, known.unseen + wear.horizon)
        life = self.survival.remaining_life(known.damage, known.shocks, known.age)
        return Outlook(risk, np.maximum(life - known.unseen[:, None], 0))

    def new_life(self) -> tuple[float, float]:
        p10, p50, _ = self.outlook(plain_wear(*np.zeros((3, 1)))).remaining_life[0].tolist()
        return p10, p50

    def due(self, policy: Policy, wear: Wear, median_life: Floats, waits: Floats, ratios: Ratios) -> Floats:
        """Each part wears evenly towards its median time of failure, and the policy is asked at each downtime."""
        pace, shock = self._even_wear(wear, median_life)
        due, rows = np.full(len(wear), np.inf), np.arange(len(wear))
        for number, wait in enumerate(waits.T, 1):
            if not len(rows):
                break
            wear = replace(self._worn(wear, wear.horizon, pace[rows], shock[rows], 1), horizon=wait[rows])
            is_due = policy.decide(wear, ratios_at(ratios, rows)).replace
            due[rows[is_due]] = number
            wear, rows = wear[~is_due], rows[~is_due]
        return due

    def decide_later(
        self, policy: Policy, wear: Wear, median_life: Floats, gap: Floats, ratios: Ratios
    ) -> PolicyDecision:
        # Readings come as thickly as they did, or the wear would look like one burst at the end.
        readings = np.maximum(np.rint(gap * wear.pace[:, MEDIUM_RISES] * -np.expm1(-1 / MEDIUM)), 1)
        return policy.decide(self._worn(wear, gap, *self._even_wear(wear, median_life), readings), ratios)

    def _even_wear(self, wear: Wear, median_life: Floats) -> tuple[Floats, Floats]:
        """The damage of an interval, and of a shock."""
        known = Known.of(self.part_type, wear)
        pace = self._margin(wear) / np.maximum(median_life + known.unseen, 1e-6)
        return pace, self.model.mean_shock(known.damage, known.shocks) * self.part_type.resolution

    def _worn(self, wear: Wear, span: Floats, pace: Floats, shock: Floats, readings: Numbers) -> Wear:
        added = np.minimum(pace * (Known.of(self.part_type, wear).unseen + span), self._margin(wear))
        return moved_on(wear, span, added, added / shock, readings * np.ones(len(wear)), np.zeros(len(wear)))

    def _margin(self, wear: Wear) -> Floats:
        return self.part_type.failure_damage * (1 - 1e-9) - wear.damage

    def futures(self, policy: Policy, wear: Wear, rows: Ints, ratios: Ratios, rng: Generator) -> Futures:
        wear, ratios = wear[rows], ratios_at(ratios, rows)
        parts, failed = draw_parts_like(self.part_type, rng, wear), np.zeros(len(wear), bool)
        while True:
            replaced = policy.decide(wear, ratios).replace & ~failed
            self._renew(wear, parts, replaced | failed, rng)
            wear = self._step(rng, parts, wear)
            failed = wear.damage >= self.part_type.failure_damage * (1 - 1e-12)
            wear.damage[failed] = 0
            yield replaced, failed

    def an_interval_on(self, wear: Wear, rng: Generator) -> Wear:
        """One draw for each part."""
        return self._step(rng, draw_parts_like(self.part_type, rng, wear), wear)

    def _step(self, rng: Generator, parts: DrawnParts, wear: Wear) -> Wear:
        return step_by_shocks(self.part_type, rng, parts, wear, 1.0)

    def _renew(self, wear: Wear, parts: DrawnParts, rows: Bools, rng: Generator) -> None:
        for field in fields(wear):
            getattr(wear, field.name)[rows] = field.name == "horizon"
        new = draw_parts(self.part_type, rng, int(rows.sum()))
        parts.rate[rows], parts.mean_shock[rows] = new.rate, new.mean_shock

    def alarm(self) -> Alarm:
        threshold = self.part_type.failure_damage
        limit_at = self._tuned(self.part_type.limit, lambda: self._damage_cuts)
        usual_wear = self.model.shock_rate() * self.model.mean_shock() * self.part_type.resolution

        def limits(wear: Wear, delay: Floats, ratios: Ratios) -> Floats:
            """Moved by what a typical part wears in the delay, but never so far that a new part is due."""
            limit = np.minimum(limit_at(ratios), threshold)
            highest = threshold - (threshold - limit) * (1 + delay).clip(max=1)
            moved = np.clip(limit - delay * usual_wear, limit / 100, np.maximum(highest, limit))
            return np.where(delay == 0, limit, moved)

        return limits

    def ages(self) -> Callable[[Ratios], Numbers]:
        return self._tuned(self.part_type.age_limit, lambda: self._age_cuts)

    def _tuned(self, given: float | None, cuts: Callable[[], Cuts]) -> Callable[[Ratios], Numbers]:
        """Lives are simulated only if no cut is given, or a part has costs of its own."""
        own = given or cuts().best
        return lambda ratios: own if ratios is None else cuts().moved(given, ratios)

    @cached_property
    def _damage_cuts(self) -> Cuts:
        return damage_cuts(simulated_downtimes(self.part_type), self.part_type)

    @cached_property
    def _age_cuts(self) -> Cuts:
        return age_cuts(simulated_downtimes(self.part_type), self.part_type)

    def progress(self, wear: Wear) -> Floats:
        return wear.damage

    @property
    def usual_life(self) -> float:
        return max(self.model.threshold / self.model.mean_shock(), 1) / self.model.shock_rate()

    def until_limit(self, wear: Wear, limit: Floats) -> Numbers:
        model, known = self.model, Known.of(self.part_type, wear)
        steps = model.shock_rate(known.shocks, known.age) * model.mean_shock(known.damage, known.shocks)
        return (limit - wear.damage) / (steps * self.part_type.resolution)

    @property
    def caveat(self) -> str:
        is_guessed = self.part_type.life and self.part_type.arrivals.shape == GUESS_WEIGHT
        return "starting from a guess of its life" if is_guessed else ""

    def early_wear(self) -> float:
        return self.early_wear_in(simulated_downtimes(self.part_type)) or 0.0

    def early_wear_in(self, downtimes: Downtimes) -> float | None:
        rows = self.is_young(downtimes.wear) & ~np.isnan(downtimes.added)
        worn = np.minimum(downtimes.added[rows] / self.part_type.failure_damage, 1).sum()
        return float(f"{min(worn / downtimes.left[rows].clip(1e-3, 1).sum(), 1):.3g}") if worn > 0 else None

    def is_young(self, wear: Wear) -> Bools:
        return wear.age < max(self.usual_life / 3, _SHORTEST_YOUTH)
