import os
import sys
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from schemas.choices import FamilyName, LifeFamily, PolicyName
from schemas.errors import WearcastError
from stream_app.cli.history_input import HistoryInput, reads_history

_SPANS = ("interval", "new_level", "idle_after", "meter_unit", "silent_after", "late_limit")
_THRESHOLD = typer.Option(
    metavar="LEVEL", help="The level at which a part has failed. Without one, risk is learnt from recorded failures."
)
_LIFETIMES = typer.Option(metavar="FILE", help="In place of a history: a row for each life, with its age and fate.")
_ENTRY = typer.Option(metavar="COLUMN", help="Of --lifetimes: the age at which watching began.")
_PLOT = typer.Option(metavar="FILE", help="Draw a probability plot of lives without a sensor: .png, .svg or .pdf.")


def _key(text: str, metavar: str | None = None) -> Any:
    return typer.Option(help=text, metavar=metavar, rich_help_panel="Optional keys of the type")


@reads_history
def calibrate(
    recorded: HistoryInput,
    *,
    threshold: Annotated[float | None, _THRESHOLD] = None,
    interval: Annotated[str, typer.Option(metavar="TIME", help="Between downtimes: like 7d, or a plain number.")],
    cost_failure: Annotated[float, typer.Option(metavar="COST", help="The whole cost of a failure.")],
    cost_preventive: Annotated[float, typer.Option(metavar="COST", help="The cost of a planned replacement.")] = 1.0,
    output: Annotated[Path | None, typer.Option("--output", "-o", metavar="FILE", help="Else standard output.")] = None,
    config: Annotated[
        Path | None, typer.Option("--config", "-c", metavar="FILE", help="Use its columns, and its ratings.")
    ] = None,
    name: Annotated[str | None, typer.Option("--type", metavar="NAME", help="Name the type, or pick one.")] = None,
    lifetimes: Annotated[Path | None, _LIFETIMES] = None,
    entry: Annotated[str | None, _ENTRY] = None,
    plot: Annotated[Path | None, _PLOT] = None,
    policy: Annotated[PolicyName | None, _key("Else chosen by cross-validation.")] = None,
    family: Annotated[
        Literal[FamilyName, LifeFamily] | None, _key("Of a shock's damage, or of a life. Else chosen by AIC.")
    ] = None,
    size: Annotated[float | None, _key("The family's size. Else fitted.")] = None,
    discount: Annotated[float | None, _key("Per interval. Else 0.99, or next to none without a sensor.")] = None,
    new_level: Annotated[str | None, _key("Of a new part; 'first' measures from each life's first.", "LEVEL")] = None,
    resolution: Annotated[float | None, _key("Damage per grid step. Else chosen.")] = None,
    min_damage: Annotated[float | None, _key("Smaller shocks add damage but do not count as shocks.")] = None,
    clock: Annotated[Literal["calendar", "meter"] | None, _key("What age is measured by.")] = None,
    idle_after: Annotated[str | None, _key("Longer silences do not age a part.", "TIME")] = None,
    meter_unit: Annotated[str | None, _key("What 1 on the meter stands for. Else 1h.", "TIME")] = None,
    silent_after: Annotated[str | None, _key("A part unheard for this long gets a note.", "TIME")] = None,
    late_limit: Annotated[
        str | None, _key("A message this late counts as if in order. Else 4 intervals.", "TIME")
    ] = None,
    signal: Annotated[Literal["shocks", "intermittent"] | None, _key("Whether every shock is seen.")] = None,
    noise: Annotated[float | None, _key("The standard deviation of a level's error. Else measured.")] = None,
    plausible: Annotated[tuple[float, float] | None, _key("Levels outside this range are false.", "LOW HIGH")] = None,
    detect_replacements: Annotated[bool | None, _key("A level that drops back to new starts a new life.")] = None,
    limit: Annotated[float | None, _key("For --policy limit. Else tuned.")] = None,
    age_limit: Annotated[float | None, _key("For --policy age, in intervals. Else tuned.")] = None,
    age_from: Annotated[Literal["first", "zero"] | None, _key("Of a part first seen in mid-life. Else judged.")] = None,
) -> None:
    """Fit a model of wear or of failures to a history, choose a policy, and write the configuration."""
    flags = dict(locals())

    from schemas.component_type import ComponentType
    from stream_app.config.loading import load_config
    from stream_app.config.saving import check_destination, save_config
    from stream_app.history.calibration.calibrate import Request, calibrate_lifetimes, calibrate_types
    from stream_app.history.calibration.document import document
    from stream_app.history.checks.checking import checked
    from stream_app.reports.policy_plot import check_format
    from stream_app.reports.terminal import progress, say

    keys = {key: flags[key] for key in ComponentType.model_fields if flags.get(key) is not None}
    request = Request(keys | {key: _number_or_text(keys[key]) for key in _SPANS if key in keys}, family, size)
    provisional = request.provisional()
    for path in filter(None, (output, plot)):
        check_destination(path, [*recorded.files, *filter(None, [lifetimes])])
    if plot:
        check_format(plot)
    base = load_config(config, needs_types=False)
    request, assets = replace(request, known=base.types), recorded.assets or base.assets
    if lifetimes:
        if recorded.files:
            raise WearcastError("--lifetimes takes the place of a history. Give no other file.")
        calibrations = calibrate_lifetimes(recorded.lifetimes(lifetimes, entry, provisional, say), request, name, say)
        columns = base.columns
    else:
        if entry:
            raise WearcastError("--entry names a column of --lifetimes.")
        history, account = recorded.unchecked(base, provisional.on_calendar, request.sought)
        history = checked(history, account, {})
        account.tell(say)
        columns = recorded.columns(base)
        with progress("Fitting") as advance:
            calibrations = calibrate_types(history, account, request, name, say, columns, advance)
    text = document(calibrations, columns, _seen_from(output, assets) if assets else None)
    if output:
        say("\n".join(save_config(output, text)))
    else:
        sys.stdout.write(text)
    if plot:
        from stream_app.reports.probability_plot import draw

        say(draw({name: one.ages for name, one in calibrations.items() if one.ages}, plot))


def _seen_from(output: Path | None, path: Path) -> str:
    """A configuration's paths start from its own folder."""
    return os.path.relpath(path.resolve(), output.parent.resolve() if output else None)


def _number_or_text(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text
