"""Giving columns their roles: as told, else by name, else by content where only one reading makes sense."""

from collections.abc import Callable

import polars as pl

from schemas.columns import Columns
from schemas.errors import WearcastError
from stream_app.files.cells.events import event_named
from stream_app.files.cells.quality import speaks_of_quality
from stream_app.files.layout import mixtures
from stream_app.files.layout.column import Column, best, columns_of, listed, named
from stream_app.files.layout.plan import Layout, matches
from stream_app.files.layout.wide import spreads, spreads_have_times
from stream_app.files.names import OWN_FIELDS, Fit, plain
from stream_app.files.table import SERIES, STAMP, NoHistoryError, Table

_NAMEABLE = ("component", "time", "level", "damage", "event", "type", "group", "meter")
_ONLY_OURS = ("to", "type", "seq", "tick", "next")  # common words, which in another's file mean something else


def recognise(table: Table, told: Columns, on_calendar: bool | None, note: Callable[[str], None]) -> Layout:
    return _Recogniser(table, told, note).layout(on_calendar)


class _Recogniser:
    def __init__(self, table: Table, told: Columns, note: Callable[[str], None]) -> None:
        self._table = table
        self._told = told
        self._note = note
        self._all = columns_of(table)
        self._free = [column for column in self._all if not matches(column.header, told.ignore)]
        self._layout = Layout(table)
        self._roles = self._layout.roles
        self._field: str | None = None  # a `level` or `damage` that names no column, and may name a kind of row
        self._is_ours = all(column.header in (*OWN_FIELDS, "placed", "replayed", STAMP, SERIES) for column in self._all)

    def layout(self, on_calendar: bool | None) -> Layout:
        self._take_told()
        given = set(self._roles)
        self._find_time(on_calendar)
        self._find_by_own_name()
        self._find_event()
        if not self._told.wide or self._is_ours:
            self._find_component()
            self._find_values()
        if not self._roles.keys() & {"level", "damage", "event", "tick"}:
            self._layout.spreads = spreads(self._layout, self._free, self._told.wide)
            self._note(f"Read a column per component: {listed([spread.level for spread in self._layout.spreads])}.")
        else:
            self._check_single_component()
            mixtures.keep_one_quantity(self._layout, self._free, self._field, self._note)
            if "component" not in given:
                mixtures.check_one_component_per_id(self._layout, self._free)
        self._find_quality()
        self._say_assumed(given)
        return self._layout

    def _take(self, role: str, *columns: Column) -> None:
        self._roles[role] = list(columns)
        self._free = [column for column in self._free if column not in columns]

    def _of_kind(self, *kinds: str) -> list[Column]:
        return [column for column in self._free if column.kind in kinds and column.header not in (STAMP, SERIES)]

    def _only(self, role: str, candidates: list[Column]) -> Column:
        """The one candidate, or a refusal that names the flag."""
        if len(candidates) == 1:
            return candidates[0]
        flag = "--level or --damage" if role == "level" else f"--{role}"
        if candidates:
            also = ", or pass --wide '*' if each is a component" if role == "level" else ""
            raise WearcastError(
                f"{self._table.name}: the {role} could be {listed(candidates, 'or')}. Name it with {flag}{also}."
            )
        raise NoHistoryError(
            f"{self._table.name}: none of the columns {listed(self._all)} is clearly the {role}. Name it with {flag}."
        )

    def _take_told(self) -> None:
        for role in _NAMEABLE:
            if name := getattr(self._told, role):
                whole = named(self._all, name)
                found = [whole] if whole else [named(self._all, part) for part in name.split("+")]
                if all(found):
                    self._take(role, *filter(None, found))
                elif role in ("level", "damage") and best(self._free, "quantity", least=Fit.WHOLLY):
                    self._field = name
                elif not self._is_ours:  # a `[columns]` for the plant's files must not spoil what `export` wrote
                    raise self._no_column(name, f"--{role}")
        for condition in self._told.where:
            name, _, pattern = condition.partition("=")
            if column := named(self._all, name.strip()):
                self._layout.conditions.setdefault(column, []).append(pattern.strip())
            elif not self._is_ours:
                raise self._no_column(name, "--where")

    def _no_column(self, name: str, flag: str) -> NoHistoryError:
        return NoHistoryError(
            f'{self._table.name} has no column "{name}". Give {flag} (or `[columns]`) one of {listed(self._all, "or")}.'
        )

    def _find_time(self, on_calendar: bool | None) -> None:
        stamps = [column for column in self._free if column.header == STAMP]
        if "time" not in self._roles:
            self._take("time", self._only("time", self._time_candidates(on_calendar) or stamps))
        time = self._roles["time"][0]
        if on_calendar is None:
            is_epoch = time.kind == "number" and bool((time.numbers >= 1e9).all())
            on_calendar = time.kind != "number" or is_epoch or bool(self._told.time_unit)
        self._layout.on_calendar = on_calendar
        if not on_calendar and (time.header == STAMP or (time.kind in ("date", "clock") and time.numbers.is_empty())):
            raise WearcastError(
                f'{self._table.name}: {time} holds calendar times such as "{time.filled[0]}", but `interval` is a '
                'plain number. Give `interval` as a duration such as "1d", or name a column of numbers with --time.'
            )
        if on_calendar and stamps:
            self._take("stamp", *stamps)
        if on_calendar and len(self._roles["time"]) == 1:
            self._join_date_and_clock(time)

    def _time_candidates(self, on_calendar: bool | None) -> list[Column]:
        dates, numbers = self._of_kind("date"), self._of_kind("number")
        own = [column for column in self._free if column.fit("time") == Fit.OWN and column.kind != "clock"]
        if on_calendar is False:
            counts = best(numbers, "time", "usage")
            return counts or own or best(dates, "time")[:1] or dates[:1]
        if dates:
            dates = [column for column in dates if column.varies] or dates
            return dates[:1] if spreads_have_times(self._free) else best(dates, "time") or dates
        epochs = [column for column in numbers if not column.numbers.is_empty() and (column.numbers >= 1e9).all()]
        by_name = best(epochs, "time") or best(numbers, "time") or best(numbers, "usage")
        return by_name or epochs or own or best(self._of_kind("text"), "time", least=Fit.WHOLLY)

    def _join_date_and_clock(self, time: Column) -> None:
        if time.kind == "clock":
            dates = self._of_kind("date")
            self._take("time", self._only("time", best(dates, "time") or dates), time)
        elif time.kind == "date" and not time.filled.str.contains(r"[1-9]\d?:|:\d?[1-9]").any():
            clocks = self._of_kind("clock")
            if clocks := best(clocks, "time") or clocks:
                self._take("time", time, self._only("time", clocks))

    def _find_by_own_name(self) -> None:
        by_name = {plain(column.header): column for column in reversed(self._free)}
        is_in_our_terms = "component" in by_name or "component" in map(str.lower, self._table.header)
        for role in ("group", "meter", *(_ONLY_OURS if is_in_our_terms else ())):
            if role in by_name and role not in self._roles:
                self._take(role, by_name[role])

    def _find_event(self) -> None:
        if "event" in self._roles:
            return
        texts = [column for column in self._of_kind("text") if not column.fit("component") and not column.is_aside]
        by_content = [column for column in texts if any(map(event_named, column.cells.drop_nulls().unique()[:50]))]
        ticked = [column for column in self._free if plain(column.header) in ("replaced", "replacement", "getauscht")]
        # A "status" of New or Failed stays so from row to row, and is no event.
        rare = [column for column in by_content if 2 * column.cells.count() <= len(column.cells)]
        if (
            found := best(self._free, "event", least=Fit.WHOLLY)
            or ticked
            or best(by_content, "event", least=Fit.PARTLY)
            or rare
        ):
            self._take("event", self._only("event", found))

    def _find_component(self) -> None:
        if "component" in self._roles:
            return None
        if own := best(self._free, "component", least=Fit.OWN):
            return self._take("component", self._only("component", own))
        by_name = mixtures.id_columns(self._free)
        texts = [column for column in self._of_kind("text") if mixtures.may_be_id(column)]
        series = [column for column in self._free if column.header == SERIES]
        quantities = best(self._of_kind("text"), "quantity", least=Fit.WHOLLY)
        for candidates in (by_name, texts, series, quantities):
            if varying := [column for column in candidates if column.varies]:
                return self._take(
                    "component", self._only("component", _distinct(best(varying, "component") or varying))
                )
            if candidates is by_name and (clear := best(by_name, "component", least=Fit.WHOLLY)):
                return self._take("component", clear[0])
        if self._times_repeat():
            time = self._roles["time"][0].cells
            whole = [column for column in self._of_kind("number") if column.is_whole and not column.fit("level")]
            ids = [column for column in whole if column.repeats and mixtures.tells_apart(time, column.cells)]
            if len(ids) == 1 and not self._roles["time"][0].cells.is_null().all():
                return self._take("component", ids[0])
        if (constant := by_name or series) and len(self._of_kind("number")) < 2:
            self._take("component", constant[0])
        return None

    def _times_repeat(self) -> bool:
        times = pl.DataFrame([column.cells for column in self._roles["time"]]).drop_nulls()
        return times.n_unique() < 0.95 * times.height

    def _find_values(self) -> None:
        if self._roles.keys() & {"level", "damage"}:
            return
        numbers = [column for column in self._of_kind("number") if not mixtures.is_bookkeeping(column)]
        own = {role: best(self._free, role, least=Fit.OWN) for role in ("level", "damage")}
        if any(own.values()):
            for role, found in own.items():
                if found:
                    self._take(role, self._only(role, found))
            return
        by_name = best(numbers, "level", "damage") or best(self._free, "level", "damage", least=Fit.WHOLLY)
        by_name = by_name or [column for column in best(self._of_kind("text", "empty"), "level") if not numbers]
        if "component" not in self._roles and len(by_name) != 1:
            return
        by_content = [column for column in numbers if column.varies and not column.numbers.is_in([0.0, 1.0]).all()]
        if by_name or numbers or "event" not in self._roles:
            value = self._only("level", best(by_name, "level") or by_name or by_content or numbers)
            is_damage = value.fit("damage") > value.fit("level") or (self._field and self._told.damage)
            self._layout.is_guessed = not self._field and max(value.fit("level"), value.fit("damage")) <= Fit.VAGUE
            self._take("damage" if is_damage else "level", value)

    def _check_single_component(self) -> None:
        if "component" in self._roles:
            return
        if "level" in self._roles and self._times_repeat():
            self._only("component", [])
        self._note("No column names the component, so each file or sheet is one component, named after it.")

    def _find_quality(self) -> None:
        free = [column for column in self._free if column not in self._layout.conditions and column.kind != "empty"]
        if any(spread.quality for spread in self._layout.spreads):
            return
        told_apart = any(column.fit("quality") for column in self._layout.conditions)
        by_content = [column for column in best(free, "quality") if speaks_of_quality(_values(column))]
        if not told_apart and (found := best(free, "quality", least=Fit.PARTLY) or by_content):
            self._take("quality", next((column for column in found if "opc" in plain(column.header)), found[0]))

    def _say_assumed(self, given: set[str]) -> None:
        assumed = [
            f"{role} from {listed(columns)}"
            for role, columns in self._roles.items()
            if role not in (*given, "stamp") and [plain(column.header) for column in columns] != [role]
        ]
        if assumed:
            self._note(f"Read {', '.join(assumed)}.")


def _values(column: Column) -> list[str]:
    return column.cells.drop_nulls().unique().to_list()


def _distinct(columns: list[Column]) -> list[Column]:
    """An id and a name that always go together are one choice, not two."""
    first, *others = columns
    return [first, *(other for other in others if not mixtures.go_together(first.cells, other.cells))]
