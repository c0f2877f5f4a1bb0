import sys
from typing import Annotated

import typer

from schemas.errors import WearcastError
from stream_app.cli.options import (
    DEFAULT_BROKER,
    DEFAULT_PREFIX,
    AsJson,
    Broker,
    OptionalConfigFile,
    Prefix,
    time_given,
)

_EVENT = typer.Option(metavar="EVENT", help="replaced, failed, repaired, retired or installed.")
_TIME = typer.Option(metavar="TIME", help="When it was done: ISO 8601, or a plain number. By default, now.")
_TO = typer.Option(metavar="LEVEL", help="The level that a repair left the part at.")
_TYPE = typer.Option("--type", metavar="NAME", help="Of the new part, if that is another or the component is new.")
_OF = typer.Option(metavar="EVENT", help="With --undo: that event's id, or else its time.")
_INSTEAD_OF = typer.Option(metavar="EVENT", help="The id or time of an event that this one corrects.")
_EVENT_ID = typer.Option(metavar="ID", help="Logging the same id again changes nothing. By default, the job's.")
_YES = typer.Option("--yes", "-y", help="On a terminal, ask nothing before an undo or after a warning.")


def log(
    components: Annotated[list[str], typer.Argument(metavar="COMPONENT...", help="The ids.")],
    event: Annotated[str | None, _EVENT] = None,
    time: Annotated[str | None, _TIME] = None,
    to: Annotated[float | None, _TO] = None,
    type_name: Annotated[str | None, _TYPE] = None,
    undo: Annotated[bool, typer.Option("--undo", help="Take back each one's latest event, or --of.")] = False,
    of: Annotated[str | None, _OF] = None,
    instead_of: Annotated[str | None, _INSTEAD_OF] = None,
    event_id: Annotated[str | None, _EVENT_ID] = None,
    by: Annotated[str | None, typer.Option(metavar="NAME", help="Who logs it.")] = None,
    ref: Annotated[str | None, typer.Option(metavar="ORDER", help="The work order's number.")] = None,
    yes: Annotated[bool, _YES] = False,
    config: OptionalConfigFile = None,
    broker: Broker = DEFAULT_BROKER,
    prefix: Prefix = DEFAULT_PREFIX,
    as_json: AsJson = False,
) -> None:
    """Log a replacement, failure, repair or retirement, or undo one. With neither, show the logbook."""
    import asyncio
    from time import time as now

    from stream_app.cli.kafka_input import configured, run_on_kafka
    from stream_app.logbook.book import Book
    from stream_app.logbook.drafts import UNDO, LogRequest, drafts
    from stream_app.logbook.writing import read_book, write
    from stream_app.reports.logbook import print_lines
    from stream_app.reports.terminal import print_json, printable, say
    from stream_app.worker.live import CATCH_UP_SECONDS, check_known
    from stream_app.worker.versions.following import plant_config

    undo |= of is not None and not event
    if (undo and event) or (not (undo or event) and any((time, to, type_name, instead_of, event_id, by, ref))):
        raise WearcastError("Say what was done, as in `--event replaced`, or else pass --undo.")
    entry = LogRequest(components, event or UNDO, time_given(time), to, type_name, event_id, of, by, ref, instead_of)
    entry.events()
    settings, cluster = configured(config, broker, prefix, assets=True)

    async def read() -> Book:
        return await read_book(cluster, await plant_config(cluster, settings), components)

    book = run_on_kafka(cluster, read())
    if not (undo or event):
        for component in (one for one in components if not book.lines(one)):
            check_known(book.fleet.table, component, "Check its id.")
        print_lines([line.as_json() for component in components for line in book.lines(component)], as_json)
        return
    try:
        drafted = drafts(book, entry, now())
    except WearcastError as error:
        raise WearcastError(f"Nothing was logged. {error}") from None
    for warning in (warnings := [warning for one in drafted for warning in one.warnings]):
        say(f"Warning: {warning}")
    names = "; ".join(one.name for one in drafted if not one.is_repeat)
    if names and (undo or warnings) and sys.stdin.isatty() and sys.stderr.isatty() and not yes:
        typer.confirm(printable(f"{'Take back' if undo else 'Log'} {names}?"), abort=True, err=True)
    writing = write(cluster, book.sent, lambda: drafted, CATCH_UP_SECONDS * book.is_current, asyncio.Lock())
    outcomes = run_on_kafka(cluster, writing, check=False)
    for one in (one for one in outcomes if one.fate != "rejected"):
        print_json(one.as_json()) if as_json else print(printable(one.sentence))
    if any(one.fate == "waiting" for one in outcomes):
        say("Kafka has it, but no worker has applied it yet. Without --event, this command shows what came of it.")
    if refused := [one.sentence for one in outcomes if one.fate == "rejected"]:
        raise WearcastError("\n".join(refused))
