"""The paper's test bed (Table 1), and one repetition of its experiments on one instance."""

from dataclasses import dataclass
from functools import lru_cache
from itertools import product

import numpy as np
from numpy.random import Generator

from schemas.component_type import Arrivals, ComponentType, Damage
from solver.fitting.increments import Sizes
from solver.fitting.likelihood import fit_arrivals, fit_damage
from solver.model.parameters import SURE
from solver.model.sampling import draw_noisy
from solver.optimal.evaluation import evaluate
from solver.policies import build_policy
from solver.study.lives import TrueLives

FACTORS = {"arrivals_cv": (0.3, 0.6), "damage_variance": (0.01, 0.02), "cost_failure": (5, 10), "histories": (10, 50)}
NOISES = (0.25, 0.5, 0.75, 1.0, 1.25, 2.5)  # the last is past the paper's
SIMULATED_LIVES = 3000
_OUTLIVING = 3e-4


@dataclass(frozen=True)
class Instance:
    arrivals_cv: float
    damage_variance: float  # the paper calls it a coefficient of variation, but its results need the variance
    cost_failure: float
    histories: int

    @property
    def truth(self) -> ComponentType:
        shape, a = self.arrivals_cv**-2, (0.25 / self.damage_variance - 1) / 2
        arrivals, damage = Arrivals(shape=shape, rate=shape), Damage(a=a, b=a)
        return ComponentType(threshold=20, interval=1, cost_failure=self.cost_failure, arrivals=arrivals, damage=damage)


TEST_BED = [Instance(*values) for values in product(*FACTORS.values())]  # type: ignore[arg-type]


def trial(instance: Instance, rng: Generator) -> dict[tuple[str, str], float]:
    """Percentages of extra cost, by setting and by policy or treatment, after fitting to fresh histories."""
    truth = instance.truth
    part_types = _fitted(truth, TrueLives.draw(truth, rng, instance.histories))
    found = {("policy", name): _cost_rate(truth, part_type) / _oracle(truth) for name, part_type in part_types.items()}

    bayes, lives = part_types["bayes"], TrueLives.draw(truth, rng, SIMULATED_LIVES)
    perfect = lives.cost_rate(bayes, lives.trusting(lives.damage))
    inspected = bayes.model_copy(update={"signal": "intermittent"})
    found["intermittent", "plain"] = lives.cost_rate(bayes, lives.guessing(bayes)) / perfect
    found["intermittent", "filter"] = lives.cost_rate(inspected, lives.filtering(inspected, lives.damage)) / perfect
    for noise in NOISES:
        noisy, levels = bayes.model_copy(update={"noise": noise}), draw_noisy(truth, rng, lives.damage, noise)
        found[f"{noise:g}", "plain"] = lives.cost_rate(bayes, lives.trusting(levels)) / perfect
        found[f"{noise:g}", "filter"] = lives.cost_rate(noisy, lives.filtering(noisy, levels)) / perfect
    return {key: 100 * (ratio - 1) for key, ratio in found.items()}


def _fitted(truth: ComponentType, histories: TrueLives) -> dict[str, ComponentType]:
    """The offline policy takes all histories to be of one part."""
    damage, shocks, age = (column[histories.last] for column in (histories.damage, histories.shocks, histories.age))
    shape, rate = fit_arrivals(shocks, age).values
    a, b = fit_damage("geometric", Sizes(damage, shocks, np.zeros(0), np.zeros(0))).values
    prior = {"arrivals": Arrivals(shape=shape, rate=rate), "damage": Damage(a=a, b=b)}
    pooled = {
        "arrivals": Arrivals(shape=SURE, rate=SURE * age.sum() / shocks.sum()),
        "damage": Damage(a=SURE * damage.sum() / shocks.sum(), b=SURE),
    }
    models = {"bayes": prior, "feedback": prior, "offline": pooled}
    return {name: truth.model_copy(update={"policy": name, **model}) for name, model in models.items()}


def _cost_rate(truth: ComponentType, advised: ComponentType) -> float:
    return evaluate(truth, build_policy(advised), _OUTLIVING).cost_rate


@lru_cache
def _oracle(truth: ComponentType) -> float:
    return _cost_rate(truth, truth)
