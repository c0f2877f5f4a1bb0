"""A model: fitting one as `calibrate` does, and solving it."""

import tomllib
from collections.abc import Iterable
from dataclasses import asdict, dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

from schemas.choices import FamilyName, LifeFamily
from schemas.columns import Columns
from schemas.config import Config
from schemas.errors import WearcastError
from stream_app.config import saving
from stream_app.config.loading import load_config
from stream_app.config.validation import validated
from stream_app.history.calibration.calibrate import Request, calibrate_lifetimes, calibrate_types
from stream_app.history.calibration.document import document
from stream_app.history.checks.checking import checked
from stream_app.history.files.lifetimes import read_lifetimes
from stream_app.history.files.readables import Readable
from stream_app.reports.policy_summary import solvable, summarise
from wearcast.arguments import File, Keys, Table, readables, tables, warn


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
    history: Table = (),
    *,
    threshold: float | None = None,
    interval: str | float,
    cost_failure: float,
    columns: Keys = None,
    events: Table = (),
    failures: Table = (),
    replacements: Table = (),
    assets: Table = None,
    lifetimes: Table = None,
    measures: Iterable[str] = (),
    name: str | None = None,
    family: FamilyName | LifeFamily | None = None,
    size: float | None = None,
    **keys: Any,
) -> Model:
    """Fit a model to a history, and choose its policy.

    Each table is a path, a polars or pandas frame, or a list of them. `columns` holds keys of `[columns]`,
    `events`, `failures` and `replacements` are lists of work, and `assets` is the register. `keys` are the optional
    keys of a type, such as `new_level` or `policy`.
    Without a `threshold`, the risk is learnt from the recorded failures, and from `measures` or else every column.
    With no readings either, it is fitted to the ages of the parts, starting from any rating that is given as `life`.
    `lifetimes` is a table of such ages, in place of a history.
    """
    keys |= {"interval": interval, "cost_failure": cost_failure} | (
        {} if threshold is None else {"threshold": threshold}
    )
    given = tables(history, events, failures, replacements, assets, columns)
    request, said = Request(keys, family, size), list[str]()
    named = [measures] if isinstance(measures, str) else list(measures)
    if lives := readables("lifetimes", lifetimes):
        if given.everything or named:
            raise WearcastError("`lifetimes` takes the place of a history. Give no other file, and no measures.")
        return _fit_lifetimes(lives, given.flags, request, name)
    given = replace(given, flags=given.flags | ({"measures": named} if named else {}))
    layout = given.columns(Config())
    rows, account = given.unchecked(Config(), request.provisional(name_key=str).on_calendar, request.sought)
    rows = checked(rows, account, {})
    account.tell(warn)
    calibrations = calibrate_types(rows, account, request, name, said.append, layout)
    if given.register and not given.assets:
        warn("A model can only name a register that is one file. Pass `assets` again wherever you use this one.")
    return Model(document(calibrations, layout, str(given.assets.resolve()) if given.assets else None), "\n".join(said))


def solve(model: Model | File, at: Iterable[tuple[float, float]] = ()) -> dict[str, dict[str, Any]]:
    """Each type's costs, and its limits at these pairs of shocks and age, as `wearcast solve --json` gives them."""
    states, types = list(at), solvable(config_of(model).types, warn)
    return {name: asdict(summarise(part_type, states)) for name, part_type in types.items()}


def config_of(model: Model | File, *, needs_types: bool = True) -> Config:
    if isinstance(model, Model):
        return validated(Config, tomllib.loads(model.toml))
    if not isinstance(model, str | PathLike):
        raise WearcastError(f"A model is what `fit` gives or a configuration's path, not {type(model).__name__}.")
    return load_config(Path(model), needs_types=needs_types)


def _fit_lifetimes(paths: list[Readable], columns: dict[str, Any], request: Request, name: str | None) -> Model:
    said, entry, unit = list[str](), columns.pop("entry", None), columns.pop("time_unit", None)
    lives = read_lifetimes(paths, validated(Columns, columns), entry, unit, request.provisional(str), said.append)
    return Model(document(calibrate_lifetimes(lives, request, name, said.append), Columns()), "\n".join(said))
