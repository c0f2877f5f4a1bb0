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

from schemas.choices import FamilyName
from schemas.columns import Columns
from schemas.config import Config
from schemas.errors import WearcastError
from stream_app.config import saving
from stream_app.config.loading import load_config
from stream_app.config.validation import validated
from stream_app.history import advise as advising
from stream_app.history.calibration.calibrate import Request, calibrate_types
from stream_app.history.calibration.document import document
from stream_app.history.files.account import Account
from stream_app.history.files.reading import read_frame, read_history
from stream_app.history.history import History
from stream_app.reports.policy_summary import summarise

File = str | PathLike[str]


@dataclass(frozen=True)
class Model:
    """A fitted configuration. `report` is what `wearcast calibrate` would have said about it."""

    toml: str
    report: str

    def save(self, path: File) -> None:
        """Write the configuration, for `-c`."""
        saving.save(Path(path), self.toml)

    def __repr__(self) -> str:
        return self.toml


def fit(
    history: Any,
    *,
    threshold: float,
    interval: str | float,
    cost_failure: float,
    columns: Mapping[str, Any] | None = None,
    name: str | None = None,
    family: FamilyName | None = None,
    size: float | None = None,
    **keys: Any,
) -> Model:
    """Fit a model to a history, and choose its policy.

    `history` is a path, a list of paths, or a polars or pandas data frame. `columns` holds keys of `[columns]`, and
    `keys` are the optional keys of a type, such as `cost_preventive`, `new_level` or `policy`.
    """
    request = Request(
        {"threshold": threshold, "interval": interval, "cost_failure": cost_failure, **keys}, family, size
    )
    layout, said = validated(Columns, dict(columns or {})), list[str]()
    rows, account = _read(history, layout, request.provisional(name_key=str).on_calendar)
    calibrations = calibrate_types(rows, account, request, name, said.append)
    return Model(document(calibrations, layout), "\n".join(said))


def solve(model: Model | File, at: Iterable[tuple[float, float]] = ()) -> dict[str, dict[str, Any]]:
    """Each type's costs, and its limits at these pairs of shocks and age, as `wearcast solve --json` gives them."""
    states = list(at)
    return {name: asdict(summarise(part_type, states)) for name, part_type in _config(model).types.items()}


def advise(history: Any, model: Model | File) -> pl.DataFrame:
    """The advisories for a history, a row each, as `wearcast advise` gives them."""
    config = _config(model)
    rows, _ = _read(history, config.columns, config.on_calendar)
    advisories, refused = list[dict[str, Any]](), advising.RejectionCounts()
    for output in advising.advise(rows, config, time.time()):
        advisories += (orjson.loads(value) for _, value in output.advisories if value)
        refused.add(output)
    for remark in refused.remarks():
        warnings.warn(remark, stacklevel=2)
    refused.raise_if_all()
    return pl.DataFrame(advisories, infer_schema_length=None)


def _config(model: Model | File) -> Config:
    return validated(Config, tomllib.loads(model.toml)) if isinstance(model, Model) else load_config(Path(model))


def _read(history: Any, columns: Columns, on_calendar: bool | None) -> tuple[History, Account]:
    paths = [history] if isinstance(history, str | PathLike) else history
    if hasattr(history, "columns"):
        rows, account = read_frame(history, columns, on_calendar=on_calendar)
    elif isinstance(paths, list | tuple) and paths and all(isinstance(path, str | PathLike) for path in paths):
        rows, account = read_history([Path(path) for path in paths], columns, on_calendar=on_calendar)
    else:
        raise WearcastError(f"A history is a path, a list of paths or a data frame, not {type(history).__name__}.")
    for remark in account.remarks():
        warnings.warn(remark, stacklevel=3)
    return rows, account
