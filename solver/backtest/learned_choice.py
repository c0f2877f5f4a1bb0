"""Chooses the policy of a type with measures: the simplest that is not clearly worse than a less simple one.

As in `choice`, costs alone turn on a handful of failures, so foresight counts too. A rule is clearly worse than
another if it cost more, and that and its poorer foresight of the failures together are beyond chance.

In a short history hardly anything is clear, so that would nearly always give a limit which was picked from many on a
few failures. There, once the measures are seen to tell something, it is the simpler rule that must clearly cost less.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import expit
from scipy.stats import rankdata

from schemas.choices import PolicyName
from schemas.component_type import ComponentType
from solver.arrays import Bools, Floats
from solver.backtest.choice import Choice
from solver.backtest.learning import Learner
from solver.backtest.trial import CURRENT_PRACTICE
from solver.backtest.validation import FOLDS, Tally, policy_of, saving
from solver.downtimes.lives import dealt
from solver.downtimes.recorded import Downtimes
from solver.downtimes.simulated import FEWEST_FAILURES
from solver.kinds import kind_of
from solver.kinds.by_measures import NEVER
from solver.learned.fitting import LearnedFit, fit_risk, with_due, without_trees
from solver.learned.prediction import predict
from solver.model.parameters import Costs
from solver.model.trends import latest_values
from solver.policies.learned import is_due
from solver.policy import RUN_TO_FAILURE

_BEYOND_CHANCE = 2.33  # the sum of two independent standard normals passes it one time in twenty
_TELLING = 1.645  # as does one alone
_FEW_FAILURES = 4
_WORDS = {RUN_TO_FAILURE: "running to failure", "age": "the best fixed age", "limit": "the best fixed limit"}


@dataclass(frozen=True)
class _Rule:
    tally: Tally
    foresight: Floats  # for each life, the log likelihood of its failing or not at each downtime
    handicap: float  # the lead in likelihood that luck alone could give it over a blind rule
    is_blind: bool  # to the measures


def choose_with_measures(
    learner: Learner,
    part_type: ComponentType,
    only: PolicyName | None,
    doubted: bool,
    progress: Callable[[float], None],
) -> Choice:
    """With a threshold, the type comes with the policy that is best without the measures. An `age_limit` is kept."""
    downtimes, fit = learner.downtimes, learner.fit(part_type, progress)
    fitted, blind = learner.priced(fit, downtimes, part_type), without_trees(downtimes, part_type)
    rules = _rules(learner, fit, blind, fitted)
    failures = downtimes.failures // learner.looks
    blindfolded = replace(
        rules["learned"], foresight=_foresight(learner, predict(blind.settings, blind.signals).risk), is_blind=True
    )
    lead = _lead(rules["learned"], blindfolded)
    if only:
        chosen, why = str(only), f"The policy is {only}, as asked."
    elif failures < FEWEST_FAILURES:
        chosen = next(iter(rules))
        why = f"Chose {chosen}: with fewer than {FEWEST_FAILURES} failures, nothing can be learnt from the measures."
    else:
        chosen = next(name for name in rules if not _is_beaten(name, rules, part_type))
        reason = "the simplest rule that is not clearly worse than another"
        is_short = learner.caution(downtimes) > 0 and not kind_of(part_type).follows_damage
        if is_short and chosen != "learned" and _yields(rules[chosen], rules["learned"], lead, part_type):
            chosen, reason = "learned", "which is the safer choice on few failures unless another clearly costs less"
        why = _explanation(chosen, reason, rules, part_type, doubted, bool(downtimes.endings.replaced.any()))
    if (chosen not in rules or rules[chosen].is_blind) and lead < _BEYOND_CHANCE:
        fit, fitted = blind, learner.priced(blind, downtimes, part_type)
        why = f"The measures foresee failures no better than {kind_of(part_type).basis} alone does. {why}"
    changes: dict[str, object] = {"policy": chosen, "age_limit": part_type.age_limit or fitted.age_limit}
    if chosen == RUN_TO_FAILURE:
        changes = {"policy": "age", "age_limit": NEVER}
    assert fitted.learned
    on_a_measure = chosen == "limit" and fitted.measure_limit
    replaces = _replaces("limit" if on_a_measure else "learned", fitted, fit.signals, downtimes)
    changes["learned"] = with_due(LearnedFit(fitted.learned, fit.signals), downtimes, replaces)
    return Choice(fitted.model_copy(update=changes), why)


def _rules(learner: Learner, fit: LearnedFit, blind: LearnedFit, part_type: ComponentType) -> dict[str, _Rule]:
    """Simplest first. Each is tuned on some components and judged on the others, whose risks no tree has seen."""
    downtimes = learner.downtimes
    risks: dict[str, Floats]
    if kind_of(part_type).follows_damage:
        risks = {part_type.policy: policy_of(part_type, "adaptive").outlook(downtimes.wear).failure_risk}
    else:
        risks = {RUN_TO_FAILURE: _best_risks(downtimes), "age": predict(blind.settings, blind.signals).risk}
        if part_type.learned and (limit := part_type.measure_limit):
            values = latest_values(downtimes.wear.trends, part_type.learned.names.index(limit.measure))
            rank = rankdata(np.fmax(values if limit.below is None else -values, -np.inf)) / (len(values) + 1)
            risks["limit"] = _best_risks(downtimes, np.log(downtimes.wear.age + 1), rank, -np.log(1 - rank))
    risks["learned"] = predict(fit.settings, fit.signals).risk
    tallies = {name: Tally.empty(len(downtimes)) for name in risks}
    fold = dealt(learner.component, downtimes.endings.failed, FOLDS, seed=1)
    for number in np.unique(fold):
        train, test = np.flatnonzero(fold != number), np.flatnonzero(fold == number)
        held, is_held = downtimes.take(test), fold[downtimes.life] == number
        tuned = part_type
        if not is_held.all():
            tuned = learner.priced(LearnedFit(fit.settings, fit.signals[~is_held]), downtimes.take(train), part_type)
        for name, tally in tallies.items():
            tally.add(test, held, part_type, _replaces(name, tuned, fit.signals[is_held], held))
    # As in Schwarz's criterion, more failures ask for a longer lead. The limit is also the best of many.
    handicap = np.log(max(downtimes.failures / learner.looks / _FEW_FAILURES, 1))
    handicaps = {"learned": handicap} | (
        {"limit": handicap + np.log(len(fit.settings.measures))} if part_type.measure_limit else {}
    )
    return {
        name: _Rule(
            tally.summed(learner.life), _foresight(learner, risks[name]), handicaps.get(name, 0), name not in handicaps
        )
        for name, tally in tallies.items()
    }


def _replaces(name: str, part_type: ComponentType, signals: Floats, downtimes: Downtimes) -> Bools:
    assert part_type.learned
    if name == "learned":
        return is_due(part_type, predict(part_type.learned, signals), downtimes.wear)
    if name == RUN_TO_FAILURE:
        return np.zeros(len(signals), bool)
    bare = part_type.model_copy(update={"learned": part_type.learned.model_copy(update={"soon": (), "later": ()})})
    return policy_of(bare, name).decide(downtimes.wear).replace  # type: ignore[arg-type]


def _best_risks(downtimes: Downtimes, *columns: Floats) -> Floats:
    signals = np.column_stack([np.ones(len(downtimes.life)), *columns])
    return expit(signals @ fit_risk(downtimes, signals, np.zeros(signals.shape[1])))


def _foresight(learner: Learner, risk: Floats) -> Floats:
    downtimes = learner.downtimes
    likelihood = np.log(np.where(downtimes.fails_next, risk, 1 - risk).clip(1e-6)) * downtimes.outcome_known
    return np.bincount(learner.life[downtimes.life], likelihood, learner.life[-1] + 1) / learner.looks


def _lead(rule: _Rule, simpler: _Rule) -> float:
    """In standard errors. A blind rule is a special case of the other, so few failures can tell them apart."""
    lead = rule.foresight - simpler.foresight
    by_likelihood = np.sqrt(2 * max(lead.sum() - rule.handicap * simpler.is_blind, 0))
    by_spread = lead.sum() / (np.linalg.norm(lead - lead.mean()) + 1e-9)
    return float(by_likelihood if simpler.is_blind else min(by_likelihood, by_spread))


def _is_beaten(name: str, rules: dict[str, _Rule], part_type: ComponentType) -> bool:
    names, simple = list(rules), rules[name]
    for rival in [rules[other] for other in names[names.index(name) + 1 :]]:
        gain = saving(rival.tally, simple.tally, Costs.of(part_type).extra)
        error = np.linalg.norm(rival.tally.influence - simple.tally.influence) + 1e-9
        lead = _lead(rival, simple)
        if simple.is_blind and not rival.is_blind and lead < 1:
            continue  # measures that foresee nothing can only have been lucky
        if gain.value > 0 and lead + gain.value / error > _BEYOND_CHANCE:
            return True
    return False


def _yields(simple: _Rule, learned: _Rule, lead: float, part_type: ComponentType) -> bool:
    """In a short history. `lead` is the trees' over age alone; a limit that got this far has shown one of its own."""
    measures_tell = lead > _TELLING or not simple.is_blind
    return measures_tell and saving(simple.tally, learned.tally, Costs.of(part_type).extra).low <= 0


def _explanation(
    chosen: str, reason: str, rules: dict[str, _Rule], part_type: ComponentType, doubted: bool, has_plan: bool
) -> str:
    """Where the plant `has_plan` of its own, those replacements stand under every rule here."""
    names, labels = list(rules), {RUN_TO_FAILURE: CURRENT_PRACTICE} if has_plan else {}
    rates = ", ".join(f"{labels.get(name, name)} {rule.tally.cost_rate:.4g}" for name, rule in rules.items())
    costs = f"Cost per interval, cross-validated on {len(rules[chosen].foresight):,} lives: {rates}."
    if rules[chosen].is_blind:
        what = "no early replacement" if chosen == RUN_TO_FAILURE else chosen
        return f"Chose {what}: no less simple rule was clearly better. {costs}"
    rival = min(names[: names.index(chosen)], key=lambda name: rules[name].tally.cost_rate)
    gain = saving(rules[chosen].tally, rules[rival].tally, Costs.of(part_type).extra)
    verdict = "so the saving is clear" if gain.low > 0 else "so this history cannot show a saving for certain"
    if gain.low > 0 and doubted:
        verdict = "but settle the doubts above before you trust that"
    return (
        f"Chose {chosen}, {reason}. {costs} Against "
        f"{(_WORDS | labels).get(rival, rival)}, it saves {gain.value:.1%} "
        f"(90% interval {gain.low:.1%} to {gain.high:.1%}), {verdict}."
    )
