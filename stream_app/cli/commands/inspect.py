from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from schemas.errors import WearcastError
from stream_app.cli.history_input import HistoryInput, reads_history
from stream_app.cli.options import AsJson, OptionalConfigFile
from stream_app.reports.terminal import print_json, say

if TYPE_CHECKING:
    from schemas.config import Config
    from stream_app.history.files.account import Account
    from stream_app.history.history import History

_HTML = typer.Option("--html", "-o", metavar="FILE", help="Draw every life, with the doubtful readings marked.")


@reads_history
def inspect(
    recorded: HistoryInput,
    config: OptionalConfigFile = None,
    html: Annotated[Path | None, _HTML] = None,
    as_json: AsJson = False,
) -> None:
    """Show what is understood of a history, and every doubt about it. With -c, also against the threshold."""
    from stream_app.config.loading import load_config
    from stream_app.config.saving import check_destination, save
    from stream_app.history import inspection
    from stream_app.reports.inspection import page, print_inspection

    settings = load_config(config, needs_types=False)
    if html:
        check_destination(html, [*recorded.files, *filter(None, [config])])
    found = inspection.inspect(*_read(recorded, settings), settings.types)
    if html:
        save(html, page(found, recorded.files))
        say(f"Wrote {html}.")
    if as_json:
        print_json(found.summary())
    else:
        print_inspection(found)


def _read(recorded: HistoryInput, settings: "Config") -> tuple["History", "Account"]:
    """Without a type, a history of failures in which no column is plainly the wear is read as `calibrate` would."""
    from schemas.messages import Kind
    from stream_app.history.files.layout.measures import Sought

    columns, only_measures = recorded.columns(settings), Sought(without_level=True, every=True)
    if settings.types or columns.level or columns.damage or Path("-") in recorded.files:
        return recorded.unchecked(settings, settings.on_calendar)
    if columns.measures:
        return recorded.unchecked(settings, None, only_measures)
    try:
        history, account = recorded.unchecked(settings, None)
    except WearcastError as refusal:
        try:
            history, account = recorded.unchecked(settings, None, only_measures)
        except WearcastError:
            raise refusal from None
        if (history.rows["kind"] == Kind.FAILED.value).any() or columns.tag or columns.machine or columns.count:
            return history, account
        raise
    kinds = history.rows["kind"]
    if (kinds == Kind.MEASURES.value).any() and not (kinds <= Kind.LEVEL.value).any():
        return recorded.unchecked(settings, None, only_measures)
    return history, account
