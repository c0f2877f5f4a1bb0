from pathlib import Path
from typing import Annotated

import typer

from stream_app.cli.history_input import HistoryInput, reads_history
from stream_app.cli.options import AsJson, OptionalConfigFile
from stream_app.reports.terminal import print_json, say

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
    from stream_app.history.inspection import inspect_tables
    from stream_app.reports.inspection import page, print_inspection

    settings = load_config(config, needs_types=False)
    if html:
        check_destination(html, [*recorded.files, *filter(None, [config])])
    found = inspect_tables(recorded, settings)
    if html:
        save(html, page(found, recorded.files))
        say(f"Wrote {html}.")
    if as_json:
        print_json(found.summary())
    else:
        print_inspection(found)
