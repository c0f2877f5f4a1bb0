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
    from stream_app.config.loading import load_config
    from stream_app.config.saving import check_destination, save
    from stream_app.history.backtesting import backtest_types
    from stream_app.reports.tables import print_findings, print_plant_trial

    sizes, settings = _sizes(train), load_config(config)
    if html:
        check_destination(html, [*recorded.files, config])
    history, account = recorded.read(settings, fitting=True)
    found = backtest_types(
        history, settings, say, progress, train=sizes, repeats=repeats, seed=seed, vary_costs=bool(html)
    )
    if html:  # first, since a reader such as `head` may end the printing
        from stream_app.reports.backtest_page import page

        save(html, page(found.by_type, found.histories, account, recorded.files, found.plant))
        say(f"Wrote {html}.")
    if as_json:
        print_json(found.summary())
    else:
        for name, one in found.by_type.items():
            print_findings(name, one.findings)
        if found.plant:
            print_plant_trial(found.plant)


def _sizes(text: str | None) -> list[int]:
    parts = [] if text is None else [part.strip() for part in text.split(",")]
    if not all(part.isdecimal() and len(part) < 10 and int(part) > 0 for part in parts):
        raise WearcastError(f"--train takes numbers of lives above 0, such as 5,10,15, and not {text!r}.")
    return sorted({int(part) for part in parts})
