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

if TYPE_CHECKING:
    from schemas.columns import Columns
    from schemas.component_type import ComponentType
    from schemas.config import Config
    from solver.lifetimes.fitting import Lifetimes
    from stream_app.history.files.account import Account
    from stream_app.history.files.layout.measures import Sought
    from stream_app.history.history import History

_PANEL = "Reading the files"
_FILES = typer.Argument(metavar="FILE...", help="CSV, xlsx, Parquet, JSON or JSON Lines, also zipped; - for stdin.")
# The flags that name files of a special kind, each with its help.
_LISTS = {
    "events": "A file of events only, such as work orders. Repeatable.",
    "failures": "A list in which every row is a failure. Repeatable.",
    "replacements": "A list in which every row is a replacement. Repeatable.",
}
_REGISTER = "The register: a row for each component or machine, with its make, group or costs."
_Assets = Annotated[Path | None, typer.Option("--assets", metavar="FILE", help=_REGISTER, rich_help_panel=_PANEL)]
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
_RIVALS = {"level": ("damage", "wide"), "damage": ("level", "wide"), "wide": ("component", "level", "damage")}


@dataclass(frozen=True)
class HistoryInput:
    """The files and column flags that a command was given."""

    paths: list[Path]
    flags: dict[str, Any]
    lists: dict[str, list[Path]] = field(default_factory=dict)  # by the keys of _LISTS
    assets: Path | None = None

    @property
    def files(self) -> list[Path]:
        return [*self.paths, *(path for paths in self.lists.values() for path in paths), *filter(None, [self.assets])]

    def columns(self, config: "Config") -> "Columns":
        """The flags laid over `[columns]`."""
        from schemas.columns import Columns
        from stream_app.config.validation import validated

        displaced = {rival for key in self.flags for rival in _RIVALS.get(key, ())}
        settings = config.columns.model_dump(exclude=displaced) | self.flags
        return validated(Columns, settings, name_key=lambda key: _FLAGS[key.partition("[")[0]][0])

    def read(self, config: "Config", *, fitting: bool = False) -> tuple["History", "Account"]:
        """Checks the history against the types, says what was assumed, skipped and doubted, and stops if it must."""
        from stream_app.history.checks.checking import checked
        from stream_app.reports.terminal import say

        history, account = self.unchecked(config, config.on_calendar)
        history = checked(history, account, config.types, fitting=fitting)
        account.tell(say)
        return history, account

    def unchecked(
        self, config: "Config", on_calendar: bool | None, sought: "Sought | None" = None
    ) -> tuple["History", "Account"]:
        """The measures are the configured types', unless others are `sought`."""
        from stream_app.history.files.layout.measures import Sought
        from stream_app.history.files.reading import read_history
        from stream_app.history.plant import check_register
        from stream_app.reports.terminal import progress

        columns, sought = self.columns(config), sought or Sought.by(config.types.values(), config.types)
        assets = self.assets or (config.assets if not config.plant else None) or config.plant
        with progress("Reading") as advance:
            history, account = read_history(
                self.paths, columns, advance, on_calendar=on_calendar, assets=assets, sought=sought, **self.lists
            )
        if isinstance(assets, Path) and sought.types:
            check_register(str(assets), history.register, config)
        return history, account

    def lifetimes(
        self, path: Path, entry: str | None, part_type: "ComponentType", say: Callable[[str], None]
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
    def with_history(history_paths: list[Path] | None, **given: Any) -> None:
        flags = {key: value for key in _FLAGS if (value := given.pop(f"columns_{key}"))}
        lists = {key: paths for key in _LISTS if (paths := given.pop(f"{key}_paths"))}
        assets = given.pop("assets_path")
        has_files = history_paths or lists or given.get("lifetimes")
        if not has_files and first.default is first.empty:
            raise WearcastError("No file was given. Name a history, or a list of work with --events.")
        recorded = HistoryInput(history_paths or [], flags, lists, assets)
        command(recorded if has_files or first.default else None, **given)

    parameters = [
        first.replace(name="history_paths", annotation=Annotated[list[Path] | None, _FILES], default=None),
        *(parameter.replace(kind=parameter.KEYWORD_ONLY) for parameter in others),
        *map(_list_parameter, _LISTS),
        inspect.Parameter("assets_path", inspect.Parameter.KEYWORD_ONLY, default=None, annotation=_Assets),
        *map(_parameter, _FLAGS),
    ]
    with_history.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    with_history.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return with_history


def _list_parameter(key: str) -> inspect.Parameter:
    option = typer.Option(f"--{key}", metavar="FILE", help=_LISTS[key], rich_help_panel=_PANEL)
    annotation = Annotated[list[Path] | None, option]
    return inspect.Parameter(f"{key}_paths", inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)


def _parameter(key: str) -> inspect.Parameter:
    flag, metavar, text = _FLAGS[key]
    option = typer.Option(flag, metavar=metavar, help=text, rich_help_panel=_PANEL)
    annotation = Annotated[list[str] | None, option] if key in _REPEATABLE else Annotated[str | None, option]
    return inspect.Parameter(f"columns_{key}", inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)
