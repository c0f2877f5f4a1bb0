"""Backtesting a type that goes by age. It can have no fixed limit, so savings are against running to failure."""

from collections.abc import Callable
from dataclasses import replace

from schemas.component_type import ComponentType
from solver.arrays import Ints
from solver.backtest.findings import YARDSTICK, Backtest, Result, Variation
from solver.backtest.learning import Learner
from solver.backtest.validation import Range
from solver.downtimes.lives import Lives
from solver.lifetimes.fitting import Lifetimes, updated
from solver.policy import RUN_TO_FAILURE


def backtest_by_age(run: Callable[..., Backtest], lives: Lives, part_type: ComponentType) -> Backtest:
    """`run` is `findings.backtest`, with its options."""
    return _against_failure(run(lives, part_type, learner=_AgeLearner(lives, part_type)))


class _AgeLearner(Learner):
    def __init__(self, lives: Lives, part_type: ComponentType) -> None:
        super().__init__(lives, 1, part_type)
        self._lifetimes = Lifetimes(lives.end_age, lives.failed, lives.unwatched)

    def tuned(self, train: Ints, part_type: ComponentType) -> ComponentType:
        own = self._lifetimes[train]
        return updated(part_type, own[own.end > 0])


def _against_failure(backtest: Backtest) -> Backtest:
    """The yardstick never replaced a part sooner than the plant did, which mostly is running to failure."""
    findings = backtest.findings
    by_size, by_ratio = (
        [Variation(one.at, _restated(one.results)) for one in variations]
        for variations in (findings.by_training_lives, findings.by_cost_ratio)
    )
    findings = replace(findings, results=_restated(findings.results), by_training_lives=by_size, by_cost_ratio=by_ratio)
    return replace(backtest, findings=findings)


def _restated(results: dict[str, Result]) -> dict[str, Result]:
    old, new = (results[name].cost_per_interval.value for name in (YARDSTICK, RUN_TO_FAILURE))
    factor = old / new if old and new else 1.0
    savings = {
        name: Range(*(1 - (1 - end) * factor for end in vars(one.saving).values())) for name, one in results.items()
    }
    savings[RUN_TO_FAILURE] = Range(0.0, 0.0, 0.0)
    return {name: replace(one, saving=savings[name]) for name, one in results.items() if name != YARDSTICK}
