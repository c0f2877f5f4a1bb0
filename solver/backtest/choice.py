"""Chooses a type's policy from its history.

Costs alone cannot choose: they turn on a handful of failures, and the cheapest of four on a dozen lives is mostly
luck. So the first question is one that every downtime helps to answer: does the paper's model predict the next
interval's wear as well as the adaptive one? If so `bayes` is favoured, being optimal under that model, and otherwise
`adaptive`. Another policy displaces the favourite only by being clearly cheaper in cross-validation.
"""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from schemas.choices import PolicyName
from schemas.component_type import ComponentType
from solver.arrays import Floats, Ints
from solver.backtest.validation import Tally, folds, policy_of, saving, tuned, usual_repeats
from solver.downtimes.lives import Lives
from solver.downtimes.recorded import Downtimes
from solver.downtimes.simulated import FEWEST_FAILURES
from solver.kinds.by_pace import ByPace
from solver.kinds.by_shocks import ByShocks
from solver.model.parameters import Costs
from solver.policies import build_policy, policy_class
from solver.review import with_early_wear

_TUNED: tuple[PolicyName, ...] = ("adaptive", "limit", "age")
_SCORED_DOWNTIMES, _DRAWS = 2000, 48
_NEGLIGIBLE, _TELLING = 0.005, 0.03  # shares by which one prediction's error exceeds another's


@dataclass(frozen=True)
class Choice:
    part_type: ComponentType
    explanation: str


def choose_policy(
    lives: Lives, part_type: ComponentType, only: PolicyName | None = None, *, doubted: bool = False
) -> Choice:
    """The type with its policy set and the settings of `adaptive`, `limit` and `age` fitted.

    `only` names the policy instead. A `limit` or `age_limit` that the type already has is kept. Where the
    history is `doubted`, no saving is called clear.
    """
    downtimes = Downtimes.of(lives, part_type)
    to_tune = [name for name in _TUNED if not _is_given(part_type, name)]
    policy, why = (
        (only, f"The policy is {only}, as asked.") if only else _compare(downtimes, part_type, to_tune, doubted)
    )
    fitted = with_early_wear(tuned(downtimes, part_type, to_tune), downtimes)
    return Choice(fitted.model_copy(update={"policy": policy}), why)


def _is_given(part_type: ComponentType, name: PolicyName) -> bool:
    """A user gives a number, and never a fitted model."""
    return isinstance(getattr(part_type, policy_class(name).setting or ""), int | float)


def _compare(
    downtimes: Downtimes, part_type: ComponentType, to_tune: list[PolicyName], doubted: bool
) -> tuple[PolicyName, str]:
    if len(downtimes) < 2 or not (downtimes.added > 0).any():
        return "bayes", "Chose bayes, untested: comparing policies takes two lives or more that wear between downtimes."
    tallies, errors = _cross_validate(downtimes, part_type, to_tune)
    excess = (errors[0] - errors[1]) / max(errors[1].sum(), 1e-12)
    error = np.sqrt(len(excess)) * excess.std()
    favourite: PolicyName
    if excess.sum() <= np.clip(2 * error, _NEGLIGIBLE, _TELLING):
        favourite, why = "bayes", "these parts seem to keep one pace for life, and for such parts it is optimal"
    else:
        favourite = "adaptive"
        why = f"it predicts the next interval's wear with {1 - 1 / (1 + excess.sum()):.0%} less error than bayes does"
    if downtimes.failures < FEWEST_FAILURES:
        return favourite, (
            f"Chose {favourite}: {why}. Costs could not be compared, because fewer than {FEWEST_FAILURES} lives "
            "reached the threshold; how late to replace rests on the model."
        )
    gains = {name: saving(tally, tallies[favourite], Costs.of(part_type).extra) for name, tally in tallies.items()}
    # Three rivals get three chances to be lucky, so the margin is half as wide again as the 90% interval's.
    sure = {name: gain.value - 1.5 * (gain.value - gain.low) for name, gain in gains.items()}
    chosen = max(sure, key=sure.__getitem__) if max(sure.values()) > 0 else favourite
    if chosen != favourite:
        why = f"it was {'' if doubted else 'clearly '}cheaper than {favourite}, by {gains[chosen].value:.0%}"
    return chosen, f"Chose {chosen}: {why}. {_how_sure(chosen, tallies, part_type, len(downtimes), doubted)}"


def _how_sure(
    chosen: PolicyName, tallies: dict[PolicyName, Tally], part_type: ComponentType, lives: int, doubted: bool
) -> str:
    rates = ", ".join(f"{name} {tally.cost_rate:.4g}" for name, tally in tallies.items())
    costs = f"Cost per interval, cross-validated on {lives:,} lives: {rates}."
    if chosen == "limit":
        return costs
    gain = saving(tallies[chosen], tallies["limit"], Costs.of(part_type).extra)
    verdict = "so the saving is clear" if gain.low > 0 else "so this history cannot tell the two apart"
    if gain.low > 0 and doubted:
        verdict = "but settle the doubts above before you trust that"
    if gain.high < 0:
        verdict = "so the limit may be the better"
    return (
        f"{costs} Against the fixed limit, {chosen} saves {gain.value:.1%} "
        f"(90% interval {gain.low:.1%} to {gain.high:.1%}), {verdict}."
    )


def _cross_validate(
    downtimes: Downtimes, part_type: ComponentType, to_tune: list[PolicyName]
) -> tuple[dict[PolicyName, Tally], Floats]:
    """The tallies, and each life's error of prediction under the paper's model and under the adaptive one.

    The paper's prior is not fitted again for each fold: its four numbers learn little of any one life.
    """
    names: tuple[PolicyName, ...] = ("bayes", *_TUNED)
    tallies = {name: Tally.empty(len(downtimes)) for name in names}
    errors, rng = np.zeros((2, len(downtimes))), np.random.default_rng(0)
    bayes = build_policy(part_type.model_copy(update={"policy": "bayes"}))
    for train, test in folds(len(downtimes), usual_repeats(downtimes)):
        fitted, held = tuned(downtimes.take(train), part_type, to_tune), downtimes.take(test)
        for name, tally in tallies.items():
            policy = bayes if name == "bayes" else policy_of(fitted, name)
            tally.add(test, held, part_type, policy.decide(held.wear).replace)
        errors[:, test] += _prediction_errors(held, fitted, rng)
    return tallies, errors


def _prediction_errors(downtimes: Downtimes, part_type: ComponentType, rng: Generator) -> Floats:
    """By model and life."""
    rows = rng.permutation(np.flatnonzero(~np.isnan(downtimes.added)))[:_SCORED_DOWNTIMES]
    errors = [wear_errors(kind(part_type), downtimes, rows, rng) for kind in (ByShocks, ByPace)]
    return np.array([np.bincount(downtimes.life[rows], own, len(downtimes)) for own in errors])


def wear_errors(kind: ByShocks, downtimes: Downtimes, rows: Ints, rng: Generator) -> Floats:
    """At these downtimes, the continuous ranked probability score of the root of the next interval's damage."""
    wear, most = downtimes.wear[np.repeat(rows, _DRAWS)], kind.part_type.failure_damage
    draws = np.sort(np.sqrt((kind.an_interval_on(wear, rng).damage - wear.damage).clip(0, most)).reshape(-1, _DRAWS))
    truth = np.sqrt(downtimes.added[rows].clip(0, most))[:, None]
    ranks = (2 * np.arange(_DRAWS) + 1 - _DRAWS) / (_DRAWS * (_DRAWS - 1))
    return np.abs(draws - truth).mean(axis=1) - draws @ ranks
