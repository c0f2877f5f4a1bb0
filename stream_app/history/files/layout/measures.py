"""Finding the columns of measures."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Self

from schemas.columns import Columns
from schemas.component_type import ComponentType
from schemas.errors import WearcastError
from schemas.fields import MOST_MEASURES, MOST_WORDS
from stream_app.history.files.headers import Match, plain
from stream_app.history.files.layout.column import Column, best, named
from stream_app.history.files.layout.draft import LayoutDraft
from stream_app.history.files.layout.layout import matches
from stream_app.history.files.layout.tag_pattern import HOLES, QUANTITY
from stream_app.history.files.layout.value import distinct_values, names_quantity, numeric_columns
from stream_app.history.history import MEASURE

_MOST_READ = 4 * MOST_MEASURES  # some will turn out never to change
_UNUSED_SHOWN = 20  # by `inspect`
_OWN = ("level", "damage")  # as measures, these come in the fields of their names


@dataclass(frozen=True)
class Sought:
    """The measures to read, beside those of `[columns]`. `are_words` also keeps each one's form from file to file."""

    are_words: dict[str, bool] = field(default_factory=dict)
    without_level: bool = False  # no type has a threshold, so no column need be the wear
    every: bool = False  # unless `[columns]` names some
    counts: frozenset[str] = frozenset()  # those of `are_words` that count a code
    types: frozenset[str] = frozenset()  # the names of the configured types
    meters: bool = False  # a meter alone is a reading, since some type may go by nothing else

    @classmethod
    def by(cls, types: Iterable[ComponentType], names: Iterable[str] = ()) -> Self:
        types = list(types)
        measures = [one for each in types if each.learned for one in each.learned.measures]
        return cls(
            {one.name: bool(one.words) for one in measures},
            bool(types) and not any(each.has_threshold for each in types),
            counts=frozenset(one.name for one in measures if one.is_count),
            types=frozenset(names),
            meters=any(each.goes_by_age and each.clock == "meter" for each in types),
        )

    def logs(self, told: Columns) -> list[str]:
        """The columns whose codes are counted, as the types spell them."""
        configured = sorted({name.partition("=")[0] for name in self.counts})
        return configured + [log for log in dict.fromkeys(told.count) if plain(log) not in map(plain, configured)]

    def wants(self, name: str, told: Columns) -> bool:
        return name in self.are_words or (matches(name, told.measures) if told.measures else self.every)

    def worth_reading(self, names: list[str], told: Columns) -> list[str]:
        """Of the measures in messages. Past so many that it is an error, the rest need no memory."""
        logs = self.logs(told)
        spellings = set(map(plain, (*self.are_words, *told.measures, *logs)))
        sure = {name for name in names if plain(name) in spellings or name.partition("=")[0] in logs}
        wanted = [name for name in names if self.wants(name, told) and not matches(MEASURE + name, told.ignore)]
        kept = sure.union(wanted[: _MOST_READ + 1], names[:_UNUSED_SHOWN])
        return [name for name in names if name in kept]


def take_logs(draft: LayoutDraft, sought: Sought) -> None:
    """A log is read as a measure of words, and is turned into counts once all its codes are known."""
    for log in sought.logs(draft.told):
        if column := named(draft.free, log) or named(draft.free, MEASURE + log):
            sought.are_words[log] = True
            draft.take(MEASURE + log, column)
        for column in [*draft.free]:
            if (name := column.header.removeprefix(MEASURE)).startswith(f"{log}="):
                sought.are_words[name] = False
                draft.take(MEASURE + name, column)


def take_named_measures(draft: LayoutDraft, sought: Sought) -> None:
    """Before any other role is guessed, since a measure may be called anything."""
    names = [*draft.told.measures, *sought.are_words]
    for column in [*draft.free]:
        own = column.header.removeprefix(MEASURE)
        is_nested = own != column.header
        like = [
            name
            for name in names
            if plain(name) == plain(own) != "" and name not in draft.table.header and "*" not in name
        ]
        if column.header in HOLES:
            continue
        if not any(draft.table.header):
            if by_place := [name for name in (str(column), column.flag_value) if name in names]:
                _take(draft, sought, column, by_place[0])
        elif (own in names or like) and (is_nested or own not in _OWN):
            # A column keeps its own name, unless the type knows it by another spelling.
            _take(draft, sought, column, next((name for name in (own, *like) if name in sought.are_words), own))
        elif is_nested and sought.wants(own, draft.told):
            _take(draft, sought, column, own)
        elif is_nested:
            draft.free.remove(column)


def take_own_value(draft: LayoutDraft, sought: Sought) -> None:
    """Without a threshold, a column is the level only if it is called so."""
    for role in _OWN:
        if (
            sought.wants(role, draft.told)
            and role not in draft.roles
            and (found := best(draft.free, role, least=Match.OWN))
        ):
            draft.take(role, found[0])


def take_measures_by_row(draft: LayoutDraft, sought: Sought) -> None:
    """A historian's table has a row for each value, and a column that names its measure."""
    tags, numbers = [one for one in draft.free if names_quantity(one) and one.varies], numeric_columns(draft)
    if tagged := draft.called(QUANTITY):
        tags, numbers = tagged, [draft.only("level", best(numbers, "level") or numbers)]
    elif draft.told.tag:
        tags = tags or [one for one in draft.free if one.names_sensors and one.varies]
    if tags and len(numbers) == 1 and not has_measures(draft):
        draft.take("measure name", tags[0])
        draft.take("measure value", numbers[0])
        names = distinct_values(draft.layout, tags[0], most=None)
        wanted = [name for name in names if sought.wants(name, draft.told)]
        draft.layout.measures_by_row = [name for name in wanted if not matches(name, draft.told.ignore)]
        _check_count(draft)
        for name in draft.layout.measures_by_row:
            sought.are_words.setdefault(name, False)


def take_other_measures(draft: LayoutDraft, sought: Sought) -> None:
    """Those that match a pattern or, if none is named, every column of numbers or of a few words."""
    for column in draft.holding("number", "text", "empty"):
        is_row_number = column.counts_rows and any(one.varies for one in draft.roles.get("component", []))
        is_words = column.cell_type == "text" and len(column.distinct) <= MOST_WORDS and column.repeats
        name = column.header if any(draft.table.header) or column.cell_type == "empty" else str(column)
        is_usable = name and (column.cell_type != "text" or is_words) and not (column.is_aside or is_row_number)
        if is_usable and not column.holds_units and sought.wants(name, draft.told):
            _take(draft, sought, column, name)


def has_measures(draft: LayoutDraft) -> bool:
    return bool(draft.layout.measures_by_row) or any(role.startswith(MEASURE) for role in draft.roles)


def _take(draft: LayoutDraft, sought: Sought, column: Column, name: str) -> None:
    if MEASURE + name in draft.roles:
        raise WearcastError(f'{draft.table.name} has more than one column "{name}". Give them different names.')
    is_flag = {word.lower() for word in column.distinct} <= {"true", "false"}
    sought.are_words.setdefault(name, column.cell_type not in ("number", "empty") and not is_flag)
    draft.take(MEASURE + name, column)
    _check_count(draft)


def _check_count(draft: LayoutDraft) -> None:
    if len(draft.roles) + len(draft.layout.measures_by_row) > _MOST_READ:
        raise WearcastError(
            f"{draft.table.name} has too many measures: a type may have {MOST_MEASURES}. Choose some with --measure. "
            "If each column is a component's level, give --threshold."
        )
