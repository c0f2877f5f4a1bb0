"""Fits a type to a history and chooses its policy."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

from schemas.choices import FAMILIES, FamilyName
from schemas.columns import Columns
from schemas.component_type import MOST_GRID_STEPS, ComponentType, Damage
from schemas.errors import WearcastError
from schemas.messages import Kind
from solver.backtest.choice import choose_policy
from solver.fitting import Fit, fit
from solver.fitting.inspections import look_inspected
from solver.kinds.by_measures import ByMeasures
from stream_app.config.validation import validated
from stream_app.history.by_type import MOST_TYPES, of_type, type_names
from stream_app.history.calibration.findings import findings
from stream_app.history.calibration.learning import Lesson, learn
from stream_app.history.calibration.levels import settled_keys
from stream_app.history.checks.checking import checked
from stream_app.history.checks.readings import Readings
from stream_app.history.files.account import Account
from stream_app.history.files.headers import plain
from stream_app.history.files.layout.layout import matches
from stream_app.history.files.layout.measures import Sought
from stream_app.history.history import MEASURE, History, measure_columns
from stream_app.history.overview import overview
from stream_app.history.trace import trace

DEFAULT_NAME = "part"
_PLACEHOLDER = {"arrivals": {"shape": 1, "rate": 1}, "damage": {"family": "gamma", "a": 1, "b": 1, "size": 1}}
_UNLEARNT = {"memory": 1, "usual_life": 1, "longest_silence": 1, "measures": [{"name": "level"}]}


def _flag(key: str) -> str:
    return "--" + key.replace("_", "-")


@dataclass(frozen=True)
class Request:
    """The keys of the type that the user gave, and the family if that was given."""

    keys: dict[str, Any]
    family: FamilyName | None = None
    size: float | None = None

    def provisional(self, name_key: Callable[[str], str] = _flag) -> ComponentType:
        """The type with a placeholder for its model, which is enough to cut a history into lives."""
        if self.family not in (None, *FAMILIES):
            raise WearcastError(f"{name_key('family')} must be one of {', '.join(FAMILIES)}.")
        if self.size is not None and self.family is None:
            raise WearcastError(f"{name_key('size')} needs {name_key('family')}, and one that has a size.")
        if self.size is not None:
            validated(Damage, {"family": self.family, "size": self.size, "a": 1, "b": 1}, name_key)
        keys = {
            key: value
            for key, value in self.keys.items()
            if key != "age_from" and (key, value) != ("policy", "learned")
        }
        part_type = validated(
            ComponentType, _PLACEHOLDER | self._some_threshold() | {"resolution": 1e15} | keys, name_key
        )
        if "resolution" in self.keys:
            return part_type
        return part_type.model_copy(update={"resolution": 2 * part_type.failure_damage / MOST_GRID_STEPS})

    def without_threshold(self) -> ComponentType:
        """The type with a placeholder for what is to be learnt."""
        if self.family or self.keys.get("policy") not in (None, *ByMeasures.policies):
            flag = "--family" if self.family else f"--policy {self.keys['policy']}"
            raise WearcastError(f"{flag} is for a model of shocks, which needs --threshold.")
        return validated(ComponentType, self.keys | {"policy": "learned", "learned": _UNLEARNT}, _flag)

    @property
    def sought(self) -> Sought:
        """The measures to read."""
        return Sought(without_level="threshold" not in self.keys, every="threshold" not in self.keys)

    def _some_threshold(self) -> dict[str, float]:
        """One that suits the other keys, until the history's column of thresholds has been read."""
        low, high = self.keys.get("plausible") or (0, math.pi)
        return {"threshold": (low + high) / 2}


@dataclass(frozen=True)
class Calibration:
    part_type: ComponentType
    fit: Fit | None  # of the shocks, if there is a threshold
    remarks: list[str]
    doubts: list[str]


def calibrate_types(
    history: History,
    account: Account,
    request: Request,
    name: str | None,
    say: Callable[[str], None],
    columns: Columns,
    progress: Callable[[float], None] = lambda share: None,
) -> dict[str, Calibration]:
    """Every type in the history, or the named one. What is found is said as it is found."""
    _check_measures_found(history, columns)
    has_threshold = "threshold" in request.keys or "threshold_level" in history.rows
    if has_threshold and "age_from" in request.keys:
        raise WearcastError("--age-from is for a type without a threshold. With one, a part's wear shows its age.")
    finds_age = not has_threshold and "age_from" not in request.keys
    lesson, calibrations = Lesson(request.keys.get("policy"), columns.measures, finds_age, say, progress), {}
    for one, own in _by_type(history, name):
        changes, remarks = (
            settled_keys(Readings(own, account), request.provisional(), request.keys) if has_threshold else ({}, [])
        )
        asked = replace(request, keys=request.keys | changes)
        part_type = asked.provisional() if has_threshold else asked.without_threshold()
        believed = checked(own.with_rows(own.rows.drop("type", strict=False)), account, {one: part_type}, fitting=True)
        used = account if own is history else replace(account, rows_used=len(own.rows))
        seen = overview(believed, used, part_type.threshold - part_type.origin)
        say(str(seen) if own is history else f"\nType {one}: {seen}")
        for remark in remarks:
            say(remark)
        account.tell(say)
        try:
            found = _calibrate(believed, asked, account) if has_threshold else Calibration(part_type, None, [], [])
            if not has_threshold or measure_columns(own.rows) or lesson.policy == "learned":
                part_type, remarks = learn(believed, account, found.part_type, lesson)
                found = Calibration(part_type, found.fit, found.remarks + remarks, [*map(str, account.doubts)])
        except WearcastError as error:
            raise (
                error if own is history else WearcastError(f"Type {one}: {error} Or pick another with --type.")
            ) from None
        calibrations[one] = found
        for remark in found.remarks:
            say(remark)
    return calibrations


def _check_measures_found(history: History, columns: Columns) -> None:
    found = ["level", "damage", *(name.removeprefix(MEASURE) for name in measure_columns(history.rows))]
    for pattern in columns.measures:
        if not any(
            matches(name, [pattern]) or plain(name) == plain(pattern) != "" for name in found[2 * ("*" in pattern) :]
        ):
            raise WearcastError(
                f'--measure "{pattern}" fits no column with values in it. `wearcast inspect` lists the columns.'
            )


def _by_type(history: History, name: str | None) -> Iterator[tuple[str, History]]:
    """The history of each type that the rows name, or of the one that is asked for."""
    names = type_names(history)
    if name is not None and names and name not in names:
        raise WearcastError(f"No row has the type {name!r}. The types are: {', '.join(names[:20])}.")
    if name is None and len(names) > MOST_TYPES:
        raise WearcastError(f"The rows name over {MOST_TYPES} types. Pick one with --type, or --ignore that column.")
    if len(names) < 2:
        yield name or next(iter(names), DEFAULT_NAME), history
        return
    for one in [name] if name else names:
        yield one, of_type(history, one)


def _calibrate(history: History, request: Request, account: Account) -> Calibration:
    given, part_type, remarks = request.keys, request.provisional(), []
    lives = trace(history, part_type.model_copy(update={"signal": "shocks", "noise": 0.0}))
    if not len(lives):
        raise WearcastError("No reading could be used, so there is nothing to fit. Check the columns and --clock.")
    has_shocks = (history.rows["kind"] == Kind.DAMAGE.value).any()
    if "signal" not in given and not has_shocks and not part_type.min_damage and look_inspected(lives):
        part_type = part_type.model_copy(update={"signal": "intermittent"})
        remarks.append("The levels look like inspections, with unseen shocks between them: the signal is intermittent.")

    fitted = fit(lives, part_type, request.family, request.size, given.get("resolution"))
    remarks += findings(lives, fitted)
    del lives  # a long history's two traces need not be in memory at once
    only = None if given.get("policy") == "learned" else given.get("policy")
    choice = choose_policy(trace(history, fitted.part_type), fitted.part_type, only, doubted=account.is_doubted)
    explanation = "Without the measures: " * bool(measure_columns(history.rows)) + choice.explanation
    return Calibration(choice.part_type, fitted, [*remarks, explanation], [*map(str, account.doubts)])
