"""The file arguments and column flags of every command that reads a history, declared once.

@reads_history
def advise(recorded: HistoryInput, config: ConfigFile) -> None:
    history, account = recorded.read(load_config(config))
"""

import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from schemas.errors import WearcastError
from stream_app.history.files.readables import AS_A_FILE, Query, Readable, file_named, is_url, query_on
from stream_app.history.tables import Progress, Say, Tables
from stream_app.reports import terminal

if TYPE_CHECKING:
    from schemas.component_type import ComponentType
    from schemas.config import Config
    from solver.lifetimes.fitting import Lifetimes
    from stream_app.history.files.account import Account
    from stream_app.history.files.layout.measures import Sought
    from stream_app.history.history import History

_PANEL = "Reading the files"
_FILES = typer.Argument(
    metavar="FILE...",
    help="CSV, xlsx, Parquet, JSON or JSON Lines, also zipped; a .sql file or a database's URL; - for stdin.",
)
_QUERY = "A SELECT, for the database whose URL stands in place of a file. For several, name .sql files."
_Queries = Annotated[list[str] | None, typer.Option("--query", metavar="SQL", help=_QUERY, rich_help_panel=_PANEL)]
# The flags that name files of a special kind, each with its help.
_LISTS = {
    "events": "A file of events only, such as work orders. Repeatable.",
    "failures": "A list in which every row is a failure. Repeatable.",
    "replacements": "A list in which every row is a replacement. Repeatable.",
}
_REGISTER = "The register: a row for each component or machine, with its make, group or costs."
_Assets = Annotated[str | None, typer.Option("--assets", metavar="FILE", help=_REGISTER, rich_help_panel=_PANEL)]
# The key in [columns]: its flag, what the flag takes, and its help.
_FLAGS = {
    "component": ("--component", "COLUMN", "The component's id; A+B joins two columns."),
    "machine": ("--machine", "COLUMN", "The machine, whose readings serve each of its parts."),
    "part": ("--part", "COLUMN", "Which part of the machine. Repeatable, for files that differ."),
    "tag": ("--tag", "PATTERN", "Splits a tag, a header or a file's name, as {machine}.{measure} does."),
    "time": ("--time", "COLUMN", "When the reading was taken; DATE+CLOCK joins two columns."),
    "level": ("--level", "COLUMN", "The level so far."),
    "damage": ("--damage", "COLUMN", "The damage of one shock."),
    "event": ("--event", "COLUMN", "Installed, replaced, failed or retired."),
    "type": ("--type-column", "COLUMN", "The component's type."),
    "group": ("--group-column", "COLUMN", "What stops together, such as a line or a site."),
    "meter": ("--meter", "COLUMN", "Operating time so far."),
    "threshold_level": ("--threshold-column", "COLUMN", "The level at which each component fails."),
    "life": ("--life", "COLUMN", "A serial or life number, which changes with each new part."),
    "measures": ("--measure", "PATTERN", "Columns of sensors, load or make, to learn the risk from. Repeatable."),
    "count": ("--count", "COLUMN", "A log of codes, such as alarms, to count as measures. Repeatable."),
    "event_code": ("--event-code", "CODE=EVENT", "What one of your own codes means, or none. Repeatable."),
    "wide": ("--wide", "PATTERN", "Columns that each hold one component's levels; '*' for all. Repeatable."),
    "ignore": ("--ignore", "PATTERN", "Columns to leave out. Repeatable."),
    "where": ("--where", "COLUMN=PATTERN", "Read only the rows that match. Repeatable."),
    "missing": ("--missing", "VALUE", "A value that stands for no reading, such as -9999. Repeatable."),
    "accept": ("--accept", "DOUBT", "Go on in spite of this kind of doubt, as its message names it. Repeatable."),
    "sheet": ("--sheet", "PATTERN", "The sheets of a workbook to read."),
    "date_order": ("--date-order", "dmy|mdy|ymd", "How to read a date like 03/04/26."),
    "timezone": ("--timezone", "ZONE", "The zone of times that give none, such as Europe/Berlin. Else UTC."),
    "time_unit": ("--time-unit", "UNIT", "What numbers for calendar times count: ns, us, ms, s, min, h, d, excel."),
    "decimal": ("--decimal", "point|comma", "How to read a number like 1,234."),
    "encoding": ("--encoding", "NAME", "The encoding of text that is not Unicode, such as cp1251."),
}
_REPEATABLE = ("part", "count", "event_code", "measures", "wide", "ignore", "where", "missing", "accept")
_OF_LIFETIMES = ("time", "event", "type", "event_code", "ignore", "where", "sheet", "time_unit", "decimal", "encoding")


def _flag_of(key: str) -> str:
    return _FLAGS[key.partition("[")[0]][0]


@dataclass(frozen=True)
class HistoryInput(Tables):
    """The files and column flags that a command was given."""

    say: Say = field(default=terminal.say, kw_only=True)
    progress: Progress = field(default=terminal.progress, kw_only=True)
    name_key: Callable[[str], str] = field(default=_flag_of, kw_only=True)

    @property
    def files(self) -> list[Path]:
        """For a report's title, and so that none is overwritten. A database on a server goes by its name."""
        return [(one.file if isinstance(one, Query) else None) or Path(str(one)) for one in self.everything]

    def unchecked(
        self, config: "Config", on_calendar: bool | None, sought: "Sought | None" = None
    ) -> tuple["History", "Account"]:
        history, account = super().unchecked(config, on_calendar, sought)
        if self.register and not self.assets and sought:  # it is read for a fit
            account.note(f"`calibrate` writes no URL or query, so `assets` will not name this register. {AS_A_FILE}")
        return history, account

    def lifetimes(
        self, path: Readable, entry: str | None, part_type: "ComponentType", say: Callable[[str], None]
    ) -> dict[str | None, "Lifetimes"]:
        """By the flags alone, since `[columns]` is about histories."""
        from schemas.config import Config
        from stream_app.history.files.lifetimes import read_lifetimes

        if idle := [_FLAGS[key][0] for key in self.flags if key not in _OF_LIFETIMES]:
            raise WearcastError(f"{idle[0]} is for a history, and not for --lifetimes.")
        told = replace(self, flags={key: value for key, value in self.flags.items() if key != "time_unit"})
        return read_lifetimes(path, told.columns(Config()), entry, self.flags.get("time_unit"), part_type, say)


def reads_history(command: Callable[..., None]) -> Callable[..., None]:
    """Puts the files and column flags in the place of a command's first parameter, which gets a HistoryInput.

    Where that parameter has a default, the files are optional. Without them it gets None, if that is the default.
    """
    first, *others = inspect.signature(command).parameters.values()

    @functools.wraps(command)
    def with_history(history_paths: list[str] | None, queries: list[str] | None, **given: Any) -> None:
        flags = {key: value for key in _FLAGS if (value := given.pop(f"columns_{key}"))}
        named = {"history": history_paths} | {key: given.pop(f"{key}_paths") for key in _LISTS}
        single = {"assets": given.pop("assets_path"), "lifetimes": given.get("lifetimes")}
        named |= {key: [text] for key, text in single.items() if text}
        tables = _readables({key: texts for key, texts in named.items() if texts}, queries or [])
        if "lifetimes" in tables:
            [given["lifetimes"]] = tables["lifetimes"]
        has_files = bool(tables.keys() - {"assets"})
        if not has_files and first.default is first.empty:
            raise WearcastError("No file was given. Name a history, or a list of work with --events.")
        lists = {key: tables[key] for key in _LISTS if key in tables}
        recorded = HistoryInput(tables.get("history", []), flags, lists, tables.get("assets", []))
        command(recorded if has_files or first.default else None, **given)

    parameters = [
        first.replace(name="history_paths", annotation=Annotated[list[str] | None, _FILES], default=None),
        *map(_own_parameter, others),
        *map(_list_parameter, _LISTS),
        inspect.Parameter("assets_path", inspect.Parameter.KEYWORD_ONLY, default=None, annotation=_Assets),
        inspect.Parameter("queries", inspect.Parameter.KEYWORD_ONLY, default=None, annotation=_Queries),
        *map(_parameter, _FLAGS),
    ]
    with_history.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    with_history.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return with_history


def _readables(named: dict[str, list[str]], queries: list[str]) -> dict[str, list[Readable]]:
    """A query serves one kind of table. Pairing several by their order could take failures for replacements."""
    kinds = [key for key, texts in named.items() if any(map(is_url, texts))]
    if len(kinds) > 1 or len(queries) > 1:
        raise WearcastError(f"--query serves one table, and each other needs its own. {AS_A_FILE}")
    if kinds and not queries:
        raise WearcastError("A URL is taken for a database's, and needs --query with the SELECT that gives the rows.")
    if queries and not kinds:
        raise WearcastError(
            "--query needs a URL in place of a file, like postgresql://USER@HOST/NAME or sqlite:///FILE."
        )
    return {
        key: [query_on(text, queries[0]) if is_url(text) else file_named(text) for text in texts]
        for key, texts in named.items()
    }


def _own_parameter(parameter: inspect.Parameter) -> inspect.Parameter:
    """`--lifetimes` is taken as text, as the other tables are, since a Path would spoil the slashes of a URL."""
    if parameter.name == "lifetimes":
        parameter = parameter.replace(annotation=Annotated[str | None, *parameter.annotation.__metadata__])
    return parameter.replace(kind=parameter.KEYWORD_ONLY)


def _list_parameter(key: str) -> inspect.Parameter:
    option = typer.Option(f"--{key}", metavar="FILE", help=_LISTS[key], rich_help_panel=_PANEL)
    annotation = Annotated[list[str] | None, option]
    return inspect.Parameter(f"{key}_paths", inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)


def _parameter(key: str) -> inspect.Parameter:
    flag, metavar, text = _FLAGS[key]
    option = typer.Option(flag, metavar=metavar, help=text, rich_help_panel=_PANEL)
    annotation = Annotated[list[str] | None, option] if key in _REPEATABLE else Annotated[str | None, option]
    return inspect.Parameter(f"columns_{key}", inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)
