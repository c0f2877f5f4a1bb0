"""Fits policies on some lives and follows their advice on others."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field

import numpy as np

from schemas.choices import PAPER_POLICIES, PolicyName
from schemas.component_type import ComponentType
from solver.arrays import Floats, Ints
from solver.backtest.learning import Learner
from solver.backtest.ledger import Ledger
from solver.backtest.validation import FOLDS, Split, Tally, policy_of, tuned
from solver.downtimes.lives import Lives
from solver.fitting import refit
from solver.kinds import kind_of
from solver.policy import RUN_TO_FAILURE, Outlook, Policy, ratios_at

CURRENT_PRACTICE, HINDSIGHT = "current practice", "hindsight"


@dataclass
class Trial:
    """`limits` and `outlook` are what the type's own policy said at each downtime, when its life was last held out."""

    limits: Floats
    outlook: Outlook
    tallies: dict[str, Tally] = field(default_factory=dict)
    judges: list[tuple[Policy, Ints]] = field(default_factory=list)  # that policy in the last splits, with their tests


def run_trial(
    lives: Lives,
    ledger: Ledger,
    part_type: ComponentType,
    policies: Sequence[PolicyName],
    splits: Iterable[Split],
    after_split: Callable[[], None],
    learner: Learner | None,
    watch: bool = False,
) -> Trial:
    """Tallies for the policies and for what needs no fit. The limits and outlook are kept only if `watch`."""
    downtimes = ledger.downtimes
    count, never = len(downtimes.life) * watch, np.zeros(len(downtimes.life), bool)
    unfitted = {
        CURRENT_PRACTICE: (never, ledger.as_it_was()),
        RUN_TO_FAILURE: (never, ledger.to_the_end(foreseen=False)),
        HINDSIGHT: (downtimes.fails_next, ledger.to_the_end(foreseen=True)),
    }
    trial = Trial(np.zeros(count), Outlook(np.zeros(count), np.zeros((count, 3))))
    trial.tallies = {name: Tally.empty(len(downtimes)) for name in (*policies, *unfitted)}
    by_wear, ratios = kind_of(part_type).follows_damage, ledger.ratios(part_type)
    for train, test in splits:
        prior = refit(lives.take(train), part_type) if set(policies) & set(PAPER_POLICIES) else part_type
        fitted = tuned(downtimes.take(train), prior, policies) if by_wear else part_type
        if learner and ("learned" in policies or not by_wear):
            fitted = learner.tuned(train, fitted)
        held, rows, results = downtimes.take(test), np.isin(downtimes.life, test), dict(unfitted)
        for name in policies:
            policy, replace = policy_of(fitted, name), never.copy()
            decision = policy.decide(held.wear, ratios_at(ratios, rows))
            replace[rows] = decision.replace
            results[name] = replace, ledger.under(replace)
            if watch and name == part_type.policy:
                outlook = policy.outlook(held.wear)
                trial.judges = [*trial.judges[1 - FOLDS :], (policy, test)]
                trial.limits[rows] = decision.limit
                trial.outlook.failure_risk[rows] = outlook.failure_risk
                trial.outlook.remaining_life[rows] = outlook.remaining_life
        for rule, (replace, paid) in results.items():
            trial.tallies[rule].record(test, held, held.under(replace[rows]), *(column[test] for column in paid))
        after_split()
    return trial
