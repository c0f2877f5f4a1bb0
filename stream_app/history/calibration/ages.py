"""Calibrating a type that has no sensor, from the ages at which its parts failed and those that they outlived."""

from dataclasses import dataclass
from operator import attrgetter

import numpy as np

from schemas.choices import LifeFamily
from schemas.component_type import ComponentType
from schemas.quantities import span_like
from schemas.times import duration_seconds
from solver.kinds.by_age import FEW_FAILURES
from solver.lifetimes.distribution import Distribution
from solver.lifetimes.fitting import LifeEstimate, LifeFit, Lifetimes, fit_life, rating_of, with_life
from solver.lifetimes.replacement import NEVER, Replacement
from solver.model.ratios import ratio_of
from stream_app.history.files.account import counted

NAMES = {"weibull": "Weibull", "lognormal": "log-normal", "gompertz": "Gompertz"}
_UNITS = {"y": "years", "d": "days", "h": "hours", "s": "seconds"}
_DRAWS = 200
_ALIKE = 2  # a lead in AIC that shows nothing


@dataclass(frozen=True)
class Ages:
    """The fitted type, and what it was fitted to."""

    part_type: ComponentType
    lifetimes: Lifetimes
    fit: LifeFit

    @classmethod
    def fitted(cls, lifetimes: Lifetimes, part_type: ComponentType, family: LifeFamily | None) -> "Ages":
        fit = fit_life(lifetimes, rating_of(part_type), family)
        return cls(with_life(part_type, fit.chosen.life, lifetimes.failures), lifetimes, fit)

    @property
    def is_guess(self) -> bool:
        return not (self.lifetimes.failures or self.fit.is_rated)

    def remarks(self) -> list[str]:
        lives = self.lifetimes
        late = f" Of them, {late:,} were first watched in mid-life." if (late := np.count_nonzero(lives.entry)) else ""
        seen = (
            f"Fitted to the ages of {counted(len(lives), 'life', 'lives')}, of which {lives.failures:,} failed.{late}"
        )
        if self.is_guess:
            return [
                seen,
                "With no failure, nothing shows how long a part lasts. The risks are a cautious guess, and no "
                "replacement is advised. Calibrate again after the first failure, or give a rating as `life`.",
            ]
        return [seen, *self._basis(), *self._figures(), *self._best_age()]

    def _basis(self) -> list[str]:
        chosen, rivals, rating = self.fit.chosen, self.fit.rivals, rating_of(self.part_type)
        said = []
        if rating and self.fit.is_rated:
            said.append(
                f"The rating expected {self.lifetimes.exposure(rating):,.1f} failures. It is the starting point, "
                "and the lives make "
                f"the median life {chosen.life.quantile(0.5) / rating.quantile(0.5):.2f} times as long."
            )
        elif rivals:
            others = ", ".join(
                f"{NAMES[one.family]} {one.aic - chosen.aic:+.1f}" for one in rivals if one is not chosen
            )
            how = "chosen by AIC" if chosen is rivals[0] else "as asked; by AIC the lower is the better"
            said.append(f"The life is {NAMES[chosen.family]}, {how} ({others}).")
            if chosen is rivals[0] and rivals[1].aic - chosen.aic < _ALIKE:
                said[-1] += " The lives hardly tell the best two apart."
            said += ["The rating has another form than the lives show, so it has no say."] * bool(rating)
        else:
            said.append("So few failures cannot show a shape, so that of usual wear is assumed.")
        if self.lifetimes.failures < FEW_FAILURES:
            said.append("These are too few failures for a firm fit. Calibrate again when there are ten or more.")
        return said

    def _figures(self) -> list[str]:
        """Weibull's are given even if another fits better, since those are what others quote."""
        chosen = self.fit.chosen
        weibull = [one for one in self.fit.rivals if one.family == "weibull" != chosen.family]
        b10, median = (self._ranged(chosen, share) for share in (0.1, 0.5))
        said = [
            *(
                f"{NAMES[one.family][0].upper()}{NAMES[one.family][1:]}: {self._parameters(one)}."
                for one in (chosen, *weibull)
            ),
            f"A tenth have failed by {b10}, and half by {median}. The mean life is {self.length(chosen.life.mean)}.",
        ]
        if len(self.lifetimes) and chosen.life.quantile(0.5) > (oldest := self.lifetimes.end.max()):
            said.append(f"No part was seen beyond {self.length(oldest)}, so older ages rest on the curve alone.")
        return said

    def _parameters(self, estimate: LifeEstimate) -> str:
        life, (low, high) = estimate.life, estimate.interval(attrgetter("shape"))
        scale = self._with_range(life.scale, estimate.interval(attrgetter("scale")))
        return f"shape {life.shape:.4g} (95%: {low:.3g} to {high:.3g}), scale {scale}"

    def _ranged(self, estimate: LifeEstimate, share: float) -> str:
        return self._with_range(estimate.life.quantile(share), estimate.interval(lambda life: life.quantile(share)))

    def _with_range(self, intervals: float, ends: tuple[float, float]) -> str:
        low, high = ("never" if end >= NEVER else self.length(end, 3) for end in ends)
        return f"{self.length(intervals)} (95%: {low} to {high})"

    def _best_age(self) -> list[str]:
        part_type, ratio = self.part_type, ratio_of(self.part_type)

        def best(life: Distribution) -> float:
            return float(Replacement(life, part_type.discount).best_age(ratio))

        if (age := best(life := self.fit.chosen.life)) >= NEVER:
            return [
                "At these costs the risk does not rise enough with age for a replacement to pay: parts run to failure."
            ]
        low, high = np.quantile([*map(best, self.fit.chosen.draws(_DRAWS))], (0.025, 0.975), method="nearest")
        rate = Replacement(life, part_type.discount).cost_rate
        return [
            f"The best age to replace at is {self._with_range(age, (low, high))}. By the model, that costs "
            f"{1 - rate(age, ratio) / rate(NEVER, ratio):.0%} less than running to failure, and "
            f"{life.risk(0.0, age):.0%} of the parts fail before it."
        ]

    def unit(self, typical: float) -> tuple[float, str]:
        """For an axis with ages like this one: the units in an interval, and their name."""
        if not self.part_type.on_calendar:
            return self.part_type.interval_length, ""
        unit = self.length(typical)[-1]
        return self.part_type.interval_length / duration_seconds(f"1{unit}"), f", in {_UNITS[unit]}"

    def length(self, intervals: float, digits: int = 4) -> str:
        part_type = self.part_type
        length = intervals * part_type.interval_length
        span = span_like(length, part_type.interval, hours=part_type.clock == "meter", digits=digits)
        return span if isinstance(span, str) else f"{span:.12g}"
