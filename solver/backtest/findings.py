"""A whole backtest of one type: every policy's cost, and how that depends on the data and on the cost of a failure."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import count

import numpy as np

from schemas.choices import PolicyName
from schemas.component_type import ComponentType
from schemas.errors import WearcastError
from solver.arrays import Floats
from solver.backtest.accuracy import Accuracy, accuracy
from solver.backtest.learning import Learner
from solver.backtest.ledger import Ledger
from solver.backtest.record import Record
from solver.backtest.trial import HINDSIGHT, run_trial
from solver.backtest.validation import Range, Tally, component_folds, folds, resamples, saving, usual_repeats
from solver.downtimes.lives import Lives
from solver.downtimes.recorded import Downtimes
from solver.downtimes.tuning import best_limit
from solver.kinds import kind_of
from solver.model.ratios import OwnCosts
from solver.policies import build_policy

YARDSTICK: PolicyName = "limit"  # what savings are measured against
AS_CONFIGURED = "as configured"
_COST_RATIOS = (2.0, 3.0, 5.0, 10.0, 20.0, 50.0)


@dataclass(frozen=True)
class Result:
    cost_per_interval: Range
    saving: Range  # the share of the tuned fixed limit's cost
    failures: float  # among as many lives as the history has
    life_unused: float  # the share given up of the lives whose failure the history shows


@dataclass(frozen=True)
class Variation:
    """The results at one number of training lives, or one ratio of the costs."""

    at: float
    results: dict[str, Result]


@dataclass(frozen=True)
class Findings:
    policy: PolicyName
    lives: int
    failed_lives: int
    joined_lives: int  # first seen already worn
    partial_lives: int  # those of them that had gone over a tenth of the way
    downtimes: int
    results: dict[str, Result]
    accuracy: Accuracy
    by_training_lives: list[Variation]
    by_cost_ratio: list[Variation]
    replaced_lives: int  # that the plant ended before they failed
    unmatched_lives: int  # those of them than which hardly any life went further
    lives_with_own_costs: int


@dataclass(frozen=True)
class Backtest:
    """Beside the findings, what it takes to draw lives against their limits."""

    part_type: ComponentType
    findings: Findings
    lives: Lives
    limits: Floats  # at each downtime, from a fit that had not seen the life
    risks: Floats  # likewise
    fixed_limit: float  # the best on the whole history
    record: Record


def backtest(
    lives: Lives,
    part_type: ComponentType,
    *,
    learner: Learner | None = None,
    costs: OwnCosts | None = None,
    train: Sequence[int] = (),
    repeats: int = 30,
    vary_costs: bool = False,
    seed: int = 0,
    progress: Callable[[float], None] = lambda share: None,
) -> Backtest:
    """Cross-validates every policy. For each size in `train` the paper's bootstrap is also run, `repeats` times.

    A type with measures needs a `learner` of the same lives. `costs` are those of each component.
    """
    downtimes = Downtimes.of(lives, part_type)
    _check(downtimes, train)
    splits = list(component_folds(lives, seed) if learner else folds(len(downtimes), usual_repeats(downtimes), seed))
    if learner and not all(np.isin(downtimes.life, split.train).any() for split in splits):
        raise WearcastError("A backtest with measures needs two or more lives that reach a downtime.")
    policies = [name for name in kind_of(part_type).policies if learner or name != "learned"]
    costs = OwnCosts.of(part_type, len(lives)) if costs is None else costs[lives.component]
    ledger = Ledger.of(lives, downtimes, part_type, costs)
    own_ratio = float(f"{part_type.cost_failure / part_type.cost_preventive:.6g}")
    ratios = sorted({*_COST_RATIOS, own_ratio}) if vary_costs else []
    done, total = count(1), len(splits) * (1 + len(ratios)) + len(train) * repeats

    def advance() -> None:
        progress(next(done) / total)

    main = run_trial(lives, ledger, part_type, policies, splits, advance, learner, watch=True)
    main.tallies[AS_CONFIGURED] = _as_configured(ledger, part_type)
    by_size, by_ratio = [], []
    for size in train:
        drawn = resamples(len(lives), size, repeats, seed)
        trial = run_trial(lives, ledger, part_type, policies, drawn, advance, learner)
        by_size.append(Variation(size, _results(trial.tallies, ledger)))
    for ratio in ratios:
        priced = part_type.model_copy(update={"cost_failure": ratio * part_type.cost_preventive})
        pair = list[PolicyName](dict.fromkeys([part_type.policy, YARDSTICK]))
        repriced = ledger.dearer(part_type, priced)
        trial = run_trial(lives, repriced, priced, pair, splits, advance, learner)
        by_ratio.append(Variation(ratio, _results(trial.tallies, repriced)))
    joined, partial = (int((lives.joined_damage > share * part_type.failure_damage).sum()) for share in (0, 0.1))
    counts = len(downtimes), downtimes.failures, joined, partial, len(downtimes.life)
    results = _results(main.tallies, ledger)
    rest = results, accuracy(downtimes, main.outlook), by_size, by_ratio
    early = int(downtimes.endings.replaced.sum()), int(ledger.unseen.sum())
    own = np.count_nonzero((costs.preventive != part_type.cost_preventive) | (costs.failure != part_type.cost_failure))
    findings = Findings(part_type.policy, *counts, *rest, *early, int(own))
    judge = np.zeros(len(lives), np.int64)
    for number, (_, test) in enumerate(main.judges):
        judge[test] = number
    record = Record(part_type, lives, [policy for policy, _ in main.judges], judge)
    fixed_limit = best_limit(downtimes, part_type)
    return Backtest(part_type, findings, lives, main.limits, main.outlook.failure_risk, fixed_limit, record)


def _check(downtimes: Downtimes, train: Sequence[int]) -> None:
    usable = len(np.unique(downtimes.life))
    if usable < 2:
        raise WearcastError(
            "A backtest fits on some lives and judges on others, so it needs two or more that reach a downtime, and "
            f"this history has {usable}. Give more history, or check `interval` and `threshold`."
        )
    if max(train, default=0) >= len(downtimes):
        raise WearcastError(f"--train {max(train)} leaves none of the {len(downtimes)} lives to judge on; give fewer.")


def _as_configured(ledger: Ledger, part_type: ComponentType) -> Tally:
    downtimes, tally = ledger.downtimes, Tally.empty(len(ledger.downtimes))
    replace = build_policy(part_type).decide(downtimes.wear, ledger.ratios(part_type)).replace
    tally.record(np.arange(len(downtimes)), downtimes, downtimes.under(replace), *ledger.under(replace))
    return tally


def _results(tallies: dict[str, Tally], ledger: Ledger) -> dict[str, Result]:
    results = {}
    for name, tally in tallies.items():
        surprise = 0.0 if name == HINDSIGHT else float(np.mean(ledger.costs.failure - ledger.costs.preventive))
        results[name] = Result(
            tally.cost_range(surprise),
            saving(tally, tallies[YARDSTICK], surprise),
            float(tally.failures.sum() / tally.judged.mean()),
            float(tally.unused.sum() / max(tally.available.sum(), 1e-12)),
        )
    return results
