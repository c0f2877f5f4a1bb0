"""Fits policies on some lives and follows their advice on others."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from schemas.choices import PAPER_POLICIES, PolicyName
from schemas.component_type import ComponentType
from solver.arrays import Floats
from solver.backtest.learning import Learner
from solver.backtest.validation import Split, Tally, policy_of, tuned
from solver.downtimes.lives import Lives
from solver.downtimes.recorded import Downtimes
from solver.fitting import refit
from solver.kinds import kind_of
from solver.policy import RUN_TO_FAILURE, Outlook

HINDSIGHT = "hindsight"


@dataclass
class Trial:
    """`limits` and `outlook` are what the type's own policy said at each downtime, when its life was last held out."""

    limits: Floats
    outlook: Outlook
    tallies: dict[str, Tally] = field(default_factory=dict)


def run_trial(
    lives: Lives,
    downtimes: Downtimes,
    part_type: ComponentType,
    policies: Sequence[PolicyName],
    splits: Iterable[Split],
    after_split: Callable[[], None],
    learner: Learner | None,
    watch: bool = False,
) -> Trial:
    """Tallies for the policies, running to failure and hindsight. The limits and outlook are kept only if `watch`."""
    count = len(downtimes.life) * watch
    trial = Trial(np.zeros(count), Outlook(np.zeros(count), np.zeros((count, 3))))
    trial.tallies = {name: Tally.empty(len(downtimes)) for name in (*policies, RUN_TO_FAILURE, HINDSIGHT)}
    by_wear = kind_of(part_type).follows_damage
    for train, test in splits:
        prior = refit(lives.take(train), part_type) if set(policies) & set(PAPER_POLICIES) else part_type
        fitted = tuned(downtimes.take(train), prior, policies) if by_wear else part_type
        if learner and ("learned" in policies or not by_wear):
            fitted = learner.tuned(train, fitted)
        held = downtimes.take(test)
        for name in policies:
            policy = policy_of(fitted, name)
            decision = policy.decide(held.wear)
            trial.tallies[name].add(test, held, part_type, decision.replace)
            if watch and name == part_type.policy:
                rows, outlook = np.isin(downtimes.life, test), policy.outlook(held.wear)
                trial.limits[rows] = decision.limit
                trial.outlook.failure_risk[rows] = outlook.failure_risk
                trial.outlook.remaining_life[rows] = outlook.remaining_life
        trial.tallies[RUN_TO_FAILURE].add(test, held, part_type, np.zeros(len(held.life), bool))
        trial.tallies[HINDSIGHT].add(test, held, part_type, held.fails_next)
        after_split()
    return trial
