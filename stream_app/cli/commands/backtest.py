from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from schemas.errors import WearcastError
from stream_app.cli.history_input import HistoryInput, reads_history
from stream_app.cli.options import AsJson, ConfigFile, Seed
from stream_app.reports.terminal import print_json, progress, say

_TRAIN = typer.Option(metavar="SIZES", help="Also fit on only this many lives, such as 5,10,15, and judge on the rest.")
_REPEATS = typer.Option(min=1, max=10_000, help="How often to draw the lives for each size; the paper took 150.")
_HTML = typer.Option("--html", "-o", metavar="FILE", help="Write a report, in one file.")


@reads_history
def backtest(
    recorded: HistoryInput,
    config: ConfigFile,
    html: Annotated[Path | None, _HTML] = None,
    train: Annotated[str | None, _TRAIN] = None,
    repeats: Annotated[int, _REPEATS] = 30,
    seed: Seed = 0,
    as_json: AsJson = False,
) -> None:
    """Show what each policy would have cost on lives that it was not fitted on."""
    from solver.backtest import findings
    from solver.backtest.by_age import backtest_by_age
    from stream_app.config.loading import load_config
    from stream_app.config.saving import check_destination, save
    from stream_app.history.by_type import by_configured_type
    from stream_app.history.plant_trial import try_plant
    from stream_app.history.registered import own_costs
    from stream_app.history.trace import learner_of, trace
    from stream_app.reports.tables import print_findings, print_plant_trial

    sizes, settings = _sizes(train), load_config(config)
    if html:
        check_destination(html, [*recorded.files, config])
    history, account = recorded.read(settings, fitting=True)
    histories, backtests = by_configured_type(history, settings.types), {}
    run = partial(findings.backtest, train=sizes, repeats=repeats, vary_costs=bool(html), seed=seed)
    for name, own in histories.items():
        part_type = settings.types[name]
        try:
            with progress("Backtesting") as advance:
                learner = learner_of(own, part_type) if part_type.learned else None
                costs = own_costs(own, part_type)
                lives = trace(own, part_type, schedule=settings.schedule)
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
    settings, plant = settings.with_plant(history.register), None
    if settings.plans_work:
        with progress("Trying the work list") as advance:
            plant = try_plant(settings, histories, {name: one.record for name, one in backtests.items()}, seed, advance)
    if html:  # first, since a reader such as `head` may end the printing
        from stream_app.reports.backtest_page import page

        save(html, page(backtests, histories, account, recorded.files, plant))
        say(f"Wrote {html}.")
    if as_json:
        print_json({name: vars(one.findings) | ({"plant": plant} if plant else {}) for name, one in backtests.items()})
    else:
        for name, one in backtests.items():
            print_findings(name, one.findings)
        if plant:
            print_plant_trial(plant)


def _sizes(text: str | None) -> list[int]:
    parts = [] if text is None else [part.strip() for part in text.split(",")]
    if not all(part.isdecimal() and len(part) < 10 and int(part) > 0 for part in parts):
        raise WearcastError(f"--train takes numbers of lives above 0, such as 5,10,15, and not {text!r}.")
    return sorted({int(part) for part in parts})
