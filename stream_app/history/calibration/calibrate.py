"""Fits a type to a history and chooses its policy."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace

from schemas.choices import FAMILIES
from schemas.columns import Columns
from schemas.component_type import ComponentType
from schemas.errors import WearcastError
from schemas.life import slight_discount
from schemas.messages import Kind
from solver.backtest.choice import choose_policy
from solver.fitting import Fit, fit
from solver.fitting.inspections import look_inspected
from solver.lifetimes.fitting import Lifetimes
from stream_app.history.by_type import MOST_TYPES, of_type, type_names
from stream_app.history.calibration.ages import Ages
from stream_app.history.calibration.findings import findings
from stream_app.history.calibration.learning import Lesson, learn
from stream_app.history.calibration.levels import settled_keys
from stream_app.history.calibration.request import Request
from stream_app.history.calibration.without_sensors import (
    has_levels,
    logged_lifetimes,
    why_by_age,
    without_bare_meters,
)
from stream_app.history.checks.checking import checked
from stream_app.history.checks.readings import Readings
from stream_app.history.files.account import Account, counted
from stream_app.history.files.headers import plain
from stream_app.history.files.layout.layout import matches
from stream_app.history.history import MEASURE, History, measure_columns
from stream_app.history.overview import overview
from stream_app.history.trace import trace

__all__ = ["Calibration", "Request", "calibrate_lifetimes", "calibrate_types"]


@dataclass(frozen=True)
class Calibration:
    part_type: ComponentType
    fit: Fit | None  # of the shocks, if there is a threshold
    remarks: list[str]
    doubts: list[str]
    ages: Ages | None = None  # if it goes by nothing else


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
    for one, own in _by_type(history, name, request.usual_name):
        why = [] if request.life_family else why_by_age(own, is_rated=bool(request.rating(one)))
        if why and lesson.policy not in (None, "age"):  # it needs the readings, and `learn` says what they lack
            why = None
        lacks_wear = not has_levels(own) and not (own is history and "threshold" in request.keys)
        if why is not None and (not has_threshold or (lacks_wear and not why)):
            fleet = f"{counted(own.rows['component'].drop_nulls().n_unique(), 'component')} without a sensor."
            say(" ".join([*[f"\nType {one}:"] * (own is not history), *(why or [fleet])]))
            asked = request.without_levels() if has_threshold else request
            calibrations[one] = _from_events(own, account, asked, one, say)
            continue
        changes, remarks = (
            settled_keys(Readings(own, account), request.provisional(), request.keys) if has_threshold else ({}, [])
        )
        asked = replace(request, keys=request.keys | changes)
        part_type = asked.provisional() if has_threshold else asked.without_threshold()
        untyped = own.with_rows(own.rows.drop("type", strict=False))
        believed = checked(
            without_bare_meters(untyped) if request.sought.meters else untyped, account, {one: part_type}, fitting=True
        )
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


def calibrate_lifetimes(
    tables: Mapping[str | None, Lifetimes], request: Request, name: str | None, say: Callable[[str], None]
) -> dict[str, Calibration]:
    """Every type in a table of lives, or the named one."""
    if name is not None and len(tables) > 1 and name not in tables:
        raise WearcastError(f"No row has the type {name!r}. The types are: {', '.join(map(str, [*tables][:20]))}.")
    calibrations, on_calendar = {}, request.provisional().on_calendar
    for own, lifetimes in tables.items():
        if len(tables) == 1 or name in (None, own):
            one = name or own or request.usual_name
            if len(tables) > 1:
                say(f"\nType {one}:")
            calibrations[one] = _from_ages(lifetimes, request.by_age(one, on_calendar), request, say)
    return calibrations


def _from_events(
    history: History, account: Account, request: Request, name: str, say: Callable[[str], None]
) -> Calibration:
    part_type = request.by_age(name, history.on_calendar)
    history = checked(history.with_rows(history.rows.drop("type", strict=False)), account, {name: part_type})
    account.tell(say)
    found = _from_ages(logged_lifetimes(history, part_type, say), part_type, request, say)
    return replace(found, doubts=[*map(str, account.doubts)])


def _from_ages(
    lifetimes: Lifetimes, part_type: ComponentType, request: Request, say: Callable[[str], None]
) -> Calibration:
    if "discount" not in request.keys and len(lifetimes):
        part_type = part_type.model_copy(
            update={"discount": max(part_type.discount, slight_discount(lifetimes.end.max()))}
        )
    ages = Ages.fitted(lifetimes, part_type, request.life_family)
    for remark in (remarks := ages.remarks()):
        say(remark)
    kept = {key: getattr(part_type, key) for key in ["age_limit"] if key in request.keys}
    return Calibration(ages.part_type.model_copy(update=kept), None, remarks, [], ages)


def _check_measures_found(history: History, columns: Columns) -> None:
    found = ["level", "damage", *(name.removeprefix(MEASURE) for name in measure_columns(history.rows))]
    for pattern in columns.measures:
        if not any(
            matches(name, [pattern]) or plain(name) == plain(pattern) != "" for name in found[2 * ("*" in pattern) :]
        ):
            raise WearcastError(
                f'--measure "{pattern}" fits no column with values in it. `wearcast inspect` lists the columns.'
            )


def _by_type(history: History, name: str | None, usual: str) -> Iterator[tuple[str, History]]:
    """The history of each type that the rows name, or of the one that is asked for."""
    names = type_names(history)
    if name is not None and names and name not in names:
        raise WearcastError(f"No row has the type {name!r}. The types are: {', '.join(names[:20])}.")
    if name is None and len(names) > MOST_TYPES:
        raise WearcastError(f"The rows name over {MOST_TYPES} types. Pick one with --type, or --ignore that column.")
    if len(names) < 2:
        yield name or next(iter(names), usual), history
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

    family = next((one for one in FAMILIES if one == request.family), None)
    fitted = fit(lives, part_type, family, request.size, given.get("resolution"))
    remarks += findings(lives, fitted)
    del lives  # a long history's two traces need not be in memory at once
    only = None if given.get("policy") == "learned" else given.get("policy")
    choice = choose_policy(trace(history, fitted.part_type), fitted.part_type, only, doubted=account.is_doubted)
    explanation = "Without the measures: " * bool(measure_columns(history.rows)) + choice.explanation
    return Calibration(choice.part_type, fitted, [*remarks, explanation], [*map(str, account.doubts)])
