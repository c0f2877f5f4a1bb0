"""What `calibrate`, `solve` and `advise` do, as functions of files or data frames."""

import time
import tomllib
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import orjson
import polars as pl

from schemas.choices import FamilyName, LifeFamily
from schemas.columns import Columns
from schemas.config import Config
from schemas.errors import WearcastError
from schemas.register import NO_REGISTER
from stream_app.config import saving
from stream_app.config.loading import load_config
from stream_app.config.validation import validated
from stream_app.history import advise as advising
from stream_app.history.calibration.calibrate import Request, calibrate_lifetimes, calibrate_types
from stream_app.history.calibration.document import document
from stream_app.history.checks.checking import checked
from stream_app.history.files.account import Account
from stream_app.history.files.layout.measures import Sought
from stream_app.history.files.lifetimes import read_lifetimes
from stream_app.history.files.reading import read_history
from stream_app.history.history import History
from stream_app.history.plant import with_assets
from stream_app.reports.policy_summary import solvable, summarise

File = str | PathLike[str]
Files = File | Iterable[File]


@dataclass(frozen=True)
class Model:
    """A fitted configuration. `report` is what `wearcast calibrate` would have said about it."""

    toml: str
    report: str

    def save(self, path: File) -> None:
        """Write the configuration, for `-c`. In one that is there already, only the fitted types change."""
        saving.save_config(Path(path), self.toml)

    def __repr__(self) -> str:
        return self.toml


def fit(
    history: Any = (),
    *,
    threshold: float | None = None,
    interval: str | float,
    cost_failure: float,
    columns: Mapping[str, Any] | None = None,
    events: Files = (),
    failures: Files = (),
    replacements: Files = (),
    assets: File | None = None,
    lifetimes: File | None = None,
    measures: Iterable[str] = (),
    name: str | None = None,
    family: FamilyName | LifeFamily | None = None,
    size: float | None = None,
    **keys: Any,
) -> Model:
    """Fit a model to a history, and choose its policy.

    `history` is a path, a list of paths, or a polars or pandas data frame. `columns` holds keys of `[columns]`,
    `events`, `failures` and `replacements` are lists of work, and `assets` is the register. `keys` are the optional
    keys of a type, such as `new_level` or `policy`.
    Without a `threshold`, the risk is learnt from the recorded failures, and from `measures` or else every column.
    With no readings either, it is fitted to the ages of the parts, starting from any rating that is given as `life`.
    `lifetimes` is a table of such ages, in place of a history.
    """
    keys |= {"interval": interval, "cost_failure": cost_failure} | (
        {} if threshold is None else {"threshold": threshold}
    )
    if lifetimes:
        if not isinstance(history, tuple) or history or any((events, failures, replacements, assets, measures)):
            raise WearcastError("`lifetimes` takes the place of a history. Give no other file, and no measures.")
        return _fit_lifetimes(Path(lifetimes), dict(columns or {}), Request(keys, family, size), name)
    named = [measures] if isinstance(measures, str) else list(measures)
    layout = validated(Columns, dict(columns or {}) | ({"measures": named} if named else {}))
    request, said = Request(keys, family, size), list[str]()
    on_calendar, lists = request.provisional(name_key=str).on_calendar, _lists(events, failures, replacements)
    rows, account = _read(
        history,
        layout,
        on_calendar=on_calendar,
        sought=request.sought,
        assets=Path(assets) if assets else NO_REGISTER,
        **lists,
    )
    rows = checked(rows, account, {})
    account.tell(_warn)
    calibrations = calibrate_types(rows, account, request, name, said.append, layout)
    return Model(document(calibrations, layout, str(Path(assets).resolve()) if assets else None), "\n".join(said))


def solve(model: Model | File, at: Iterable[tuple[float, float]] = ()) -> dict[str, dict[str, Any]]:
    """Each type's costs, and its limits at these pairs of shocks and age, as `wearcast solve --json` gives them."""
    states, types = list(at), solvable(_config(model).types, _warn)
    return {name: asdict(summarise(part_type, states)) for name, part_type in types.items()}


def advise(
    history: Any,
    model: Model | File,
    *,
    events: Files = (),
    failures: Files = (),
    replacements: Files = (),
    assets: File | None = None,
) -> pl.DataFrame:
    """The advisories for a history, a row each, as `wearcast advise` gives them."""
    config = _config(model)
    config = with_assets(config.model_copy(update={"assets": Path(assets)}) if assets else config)
    sought, lists = Sought.by(config.types.values(), config.types), _lists(events, failures, replacements)
    rows, account = _read(
        history, config.columns, on_calendar=config.on_calendar, sought=sought, assets=config.plant, **lists
    )
    rows = checked(rows, account, config.types)
    account.tell(_warn)
    advisories, refused = list[dict[str, Any]](), advising.RejectionCounts(rows)
    for output in advising.advise(rows, config, time.time()):
        advisories += (orjson.loads(value) for _, value in output.advisories if value)
        refused.add(output)
    for remark in refused.remarks():
        warnings.warn(remark, stacklevel=2)
    refused.raise_if_all()
    if any(sought.are_words.values()):  # a column has one type, for words and numbers alike
        for driver in (driver for advisory in advisories for driver in advisory["drivers"]):
            driver |= {name: str(driver[name]) for name in ("value", "usual")}
    return pl.DataFrame(advisories, infer_schema_length=None)


def _fit_lifetimes(path: Path, columns: dict[str, Any], request: Request, name: str | None) -> Model:
    said, entry, unit = list[str](), columns.pop("entry", None), columns.pop("time_unit", None)
    tables = read_lifetimes(path, validated(Columns, columns), entry, unit, request.provisional(str), said.append)
    return Model(document(calibrate_lifetimes(tables, request, name, said.append), Columns()), "\n".join(said))


def _config(model: Model | File) -> Config:
    return validated(Config, tomllib.loads(model.toml)) if isinstance(model, Model) else load_config(Path(model))


def _lists(events: Files, failures: Files, replacements: Files) -> dict[str, list[Path]]:
    given = {"events": events, "failures": failures, "replacements": replacements}
    return {
        name: [*map(Path, [files] if isinstance(files, str | PathLike) else files)] for name, files in given.items()
    }


def _read(history: Any, columns: Columns, **options: Any) -> tuple[History, Account]:
    paths = [history] if isinstance(history, str | PathLike) else history
    if hasattr(history, "columns"):
        return read_history([], columns, frame=history, **options)
    is_paths = isinstance(paths, list | tuple) and all(isinstance(path, str | PathLike) for path in paths)
    if is_paths and (paths or any(options[name] for name in ("events", "failures", "replacements"))):
        return read_history([Path(path) for path in paths], columns, **options)
    raise WearcastError(f"A history is a path, a list of paths or a data frame, not {type(history).__name__}.")


def _warn(remark: str) -> None:
    warnings.warn(remark, stacklevel=4)  # past `Account.tell`, to the user's own line
