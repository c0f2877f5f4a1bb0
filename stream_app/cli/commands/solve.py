from pathlib import Path
from typing import Annotated

import typer

from schemas.errors import WearcastError
from stream_app.cli.options import AsJson, ConfigFile


def solve(
    config: ConfigFile,
    at: Annotated[list[str] | None, typer.Option(metavar="SHOCKS,AGE", help="Give the limit here. Repeatable.")] = None,
    plot: Annotated[Path | None, typer.Option(metavar="FILE", help="Draw the policy: .png, .svg or .pdf.")] = None,
    as_json: AsJson = False,
) -> None:
    """Solve each type's policy: its limits, and what it costs if parts wear as the model says."""
    states = [_state(text) for text in at or ()]

    from stream_app.config.loading import load_config
    from stream_app.reports.policy_plot import check_format, draw
    from stream_app.reports.policy_summary import print_summary, solvable, summarise
    from stream_app.reports.terminal import print_json, say

    if plot:
        check_format(plot)
    types = solvable(load_config(config).types, say)
    summaries = {name: summarise(part_type, states) for name, part_type in types.items()}
    if plot:
        draw(types, plot)
        say(f"Wrote {plot}.")
    for name, summary in summaries.items():
        if summary.policy != types[name].policy:
            say(f"{name}: {types[name].policy} has no table of limits, so this is bayes. See `wearcast backtest`.")
        if not as_json:
            print_summary(name, summary)
    if as_json:
        print_json(summaries)


def _state(text: str) -> tuple[float, float]:
    try:
        shocks, age = map(float, text.split(","))
    except ValueError:
        raise WearcastError(f"--at {text}: give shocks and age, such as --at 28,31.") from None
    return shocks, age
