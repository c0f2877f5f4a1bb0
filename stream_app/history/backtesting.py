"""The backtest of each type in a history, and of the work list."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from schemas.config import Config
from schemas.errors import WearcastError
from solver.backtest import findings
from solver.backtest.by_age import backtest_by_age
from stream_app.history.by_type import by_configured_type
from stream_app.history.history import History
from stream_app.history.plant_trial import PlantTrial, try_plant
from stream_app.history.registered import own_costs
from stream_app.history.tables import Progress, Say, no_progress
from stream_app.history.trace import learner_of, trace


@dataclass(frozen=True)
class Backtests:
    by_type: dict[str, findings.Backtest]
    histories: dict[str, History]
    plant: PlantTrial | None

    def summary(self) -> dict[str, dict[str, Any]]:
        """As `backtest --json` gives it."""
        plant = {"plant": self.plant} if self.plant else {}
        return {name: vars(one.findings) | plant for name, one in self.by_type.items()}


def backtest_types(
    history: History,
    config: Config,
    say: Say,
    progress: Progress = no_progress,
    *,
    train: Sequence[int],
    repeats: int,
    seed: int,
    vary_costs: bool = False,
) -> Backtests:
    """Of several types, one that cannot be backtested is left out."""
    histories, backtests = by_configured_type(history, config.types), {}
    run = partial(findings.backtest, train=train, repeats=repeats, vary_costs=vary_costs, seed=seed)
    for name, own in histories.items():
        part_type = config.types[name]
        try:
            with progress("Backtesting") as advance:
                learner = learner_of(own, part_type) if part_type.learned else None
                costs = own_costs(own, part_type)
                lives = trace(own, part_type, schedule=config.schedule)
                priced = partial(run, costs=costs, progress=advance)
                by_age = part_type.goes_by_age
                backtests[name] = (
                    backtest_by_age(priced, lives, part_type) if by_age else priced(lives, part_type, learner=learner)
                )
        except WearcastError as error:
            if len(histories) == 1:
                raise
            say(f"Type {name} is left out. {error}")
    if not backtests:
        raise WearcastError("No type could be backtested.")
    config, plant = config.with_plant(history.register), None
    if config.plans_work:
        with progress("Trying the work list") as advance:
            plant = try_plant(config, histories, {name: one.record for name, one in backtests.items()}, seed, advance)
    return Backtests(backtests, histories, plant)
