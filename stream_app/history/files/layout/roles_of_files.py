"""What a plant's files seem to be to one another, and the flags that would say so."""

import shlex
from collections import Counter
from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from itertools import permutations

import polars as pl

from schemas.columns import Columns
from stream_app.history.files.cells.events import event_mentioned, is_done
from stream_app.history.files.headers import Match
from stream_app.history.files.layout.column import Column, best, columns_of, named
from stream_app.history.files.layout.layout import matches
from stream_app.history.files.layout.tag_pattern import COMPONENT, HOLES, pattern_for
from stream_app.history.files.layout.tags import file_names
from stream_app.history.files.layout.value import is_bookkeeping
from stream_app.history.files.raw_table import NoHistoryError, RawTable

_MOST_NAMES = 2000
_MOST_KINDS_OF_FILE = 10


def is_register(table: RawTable, columns: list[Column]) -> bool:
    """Whether it has a row for each id, and neither times nor wear nor events."""
    ids = best(columns, "component") or [column for column in columns[:1] if column.cell_type == "text"]
    ids += [column for column in columns if column.match("component") and column not in ids]
    has_times = any(one.match("time") >= Match.PARTLY and one.cell_type != "empty" for one in columns)
    has_times |= any(one.cell_type == "date" or (one.numbers > 1e9).any() for one in columns)
    is_history = best(
        [one for one in columns if one.cell_type != "empty"], "level", "damage", "event", least=Match.WHOLLY
    )
    is_history = is_history or [one for one in columns if one.match("usage") and event_mentioned(one.header)]
    if not ids or has_times or is_history or table.holds_only_events:
        return False
    return not table.sample.select(column.key for column in ids).is_duplicated().any()


@dataclass
class _Codes:
    """A table with a time, an id and a column of a few words, and no reading."""

    table: RawTable
    time: Column
    id: Column
    codes: Column

    @cached_property
    def words(self) -> set[str]:
        return set(self.codes.cells.drop_nulls())

    @cached_property
    def rows(self) -> pl.DataFrame:
        return pl.select(time=self.time.cells, id=self.id.cells, code=self.codes.cells).unique()

    @property
    def is_crowded(self) -> bool:
        return self.rows.select("time", "id").is_duplicated().any()

    def lies_within(self, other: "_Codes") -> bool:
        shared = self.rows.join(other.rows, self.rows.columns, "semi").height
        return self.rows.height < min(other.rows.height, 2 * shared)


class Survey:
    """Looks at the first table of each header."""

    def __init__(self, tables: list[RawTable], told: Columns) -> None:
        self._tables, self._told = tables, told
        self._kinds: list[tuple[RawTable, list[Column]]] = []
        firsts = {(*table.header, table.every_event): table for table in reversed(tables)}
        for table in [*reversed(firsts.values())][:_MOST_KINDS_OF_FILE]:
            with suppress(NoHistoryError):
                self._kinds.append((table, [one for one in columns_of(table) if not matches(one.header, told.ignore)]))

    def advice(self) -> list[str]:
        """Sentences for files that could not be read as they are."""
        registers = [
            f"{table.name} has a row for each id and no times, as a register has: "
            f"pass it as {_flag('assets', table.name)}."
            for table, columns in self._kinds
            if is_register(table, columns)
        ]
        return [*registers, *self.logs(), *self.parts(), *self._lists(), *self._bare(), *self._any_tag()]

    def logs(self, *, only_crowded: bool = False) -> Iterator[str]:
        """A log is crowded if an id has several codes at one time, which a state never has."""
        for one in self._codes:
            is_alone = not any(one.table is pair.table for pairs in self._pairs for pair in pairs)
            is_named = any(named([one.codes], name) for name in (*self._told.count, *self._told.part))
            is_only = sum(other.table is one.table for other in self._codes) == 1
            is_only &= one.is_crowded or not only_crowded
            if is_alone and is_only and not is_named and not one.table.holds_only_events:
                log, work = _flag("count", one.codes.header), _flag("failures", one.table.name)
                yield (
                    f'{one.table.name} has no readings, but codes such as "{one.codes.distinct[0][:40]}". '
                    f"If it is a log of alarms, count them with {log}. "
                    f"If each row is a failure, pass it as {work}."
                )

    def parts(self, used: Collection[tuple[str, str]] = ()) -> Iterator[str]:
        """Where two lists sort the same jobs by the same words, those are likely the parts, unless they are `used`."""
        for one, other in self._pairs[:1]:
            is_used = any((each.table.name, each.codes.header) in used for each in (one, other))
            if is_used or not (self._told.part or self.has_parts_at_once or one.lies_within(other)):
                return
            missing = [
                each.codes.header
                for each in (one, other)
                if not any(named([each.codes], name) for name in self._told.part)
            ]
            flags = [_flag("machine", one.id.header)] * (not self._told.machine)
            flags += [_flag("part", header) for header in dict.fromkeys(missing)]
            if missing:
                yield (
                    f"{one.codes} in {one.table.name} and {other.codes} in {other.table.name} have the same words, "
                    f'such as "{min(one.words & other.words)[:40]}". If those are the parts of each {one.id}, '
                    f"pass {' '.join(flags)}."
                )

    @property
    def has_parts_at_once(self) -> bool:
        """Whether one id has several of those words at one time, which a cause or a fitter's name would not."""
        return any(each.is_crowded for pair in self._pairs[:1] for each in pair)

    def _lists(self) -> Iterator[str]:
        for one, other in self._pairs[:1]:
            if one.lies_within(other) and not (one.table.every_event and other.table.every_event):
                yield (
                    f"Most rows of {one.table.name} are also in {other.table.name}, as failures are among all "
                    f"replacements. If so, pass them as {_flag('failures', one.table.name)} "
                    f"{_flag('replacements', other.table.name)}."
                )

    def _bare(self) -> Iterator[str]:
        for table, columns in self._kinds:
            is_bare = len(columns) == 2 and best(columns, "component", least=Match.WHOLLY) and len(self._kinds) > 1
            if is_bare and any(one.cell_type == "date" for one in columns) and not table.holds_only_events:
                yield (
                    f"{table.name} has only ids and times. Say what happened then, with "
                    f"{_flag('failures', table.name)} or {_flag('replacements', table.name)}."
                )

    def tag(self, ids: Collection[str], hole: str) -> str | None:
        """A sentence with the `--tag` that finds these ids, if a column, the headers or the files' names hold them."""
        for table, columns in self._kinds:
            may_be_ids = [one for one in columns if one.cell_type == "text" or one.match("component")]
            if table.holds_only_events or any(column.cells.is_in(list(ids)).any() for column in may_be_ids):
                continue
            titles = [file_names(one)[0] for one in self._tables if one.header == table.header]
            places = [
                (f"the tags in {one} of {table.name}", one.cells.drop_nulls().unique(maintain_order=True).to_list())
                for one in columns
                if one.cell_type == "text" and one.header not in HOLES
            ]
            places += [(f"the headers of {table.name}", table.header), ("the names of the files", titles)]
            for place, names in places:
                pattern = pattern_for(names[:_MOST_NAMES], ids, hole, are_files=names is titles)
                if pattern and pattern != self._told.tag:
                    example = next((name for name in names if any(one in name for one in ids)), names[0])
                    return f'The ids stand in {place}, such as "{example}". Pass {_flag("tag", pattern)}.'
        return None

    def _any_tag(self) -> list[str]:
        columns = [one for _, some in self._kinds for one in best(some, "component") if one.is_whole]
        ids = (set(column.cells.drop_nulls()) for column in columns if not self._told.tag)
        return [advice for some in ids if len(some) > 1 and (advice := self.tag(some, COMPONENT))][:1]

    @cached_property
    def _pairs(self) -> list[tuple[_Codes, _Codes]]:
        """The shorter list comes first."""
        pairs = [pair for pair in permutations(self._codes, 2) if pair[0].table is not pair[1].table]
        pairs = [(one, other) for one, other in pairs if len(one.words & other.words) > len(one.words) / 2]
        return sorted(pairs, key=lambda pair: (not pair[0].lies_within(pair[1]), pair[0].rows.height))

    @cached_property
    def _codes(self) -> list[_Codes]:
        found, uses = [], Counter(name for table, _ in self._kinds for name in table.header)
        for table, columns in self._kinds:
            dates = [column for column in columns if column.cell_type == "date"] or best(columns, "time", "usage")
            told = [
                one for name in (self._told.machine, self._told.component) if name and (one := named(columns, name))
            ]
            ids = [column for column in columns if column not in dates and column.is_whole and column.repeats]
            ids = [one for one in ids if one.cell_type == "text" or (one.match("component") and one.cells.count())]
            # The id is the column that the files have in common.
            ids = told or sorted(ids, key=lambda one: (-uses[one.header], -one.match("component")))
            rest = [column for column in columns if column not in (*dates, *ids[:1])]
            has_readings = any(one.cell_type == "number" and not is_bookkeeping(one) for one in rest)
            if dates and ids and (table.holds_only_events or not has_readings):
                found += [_Codes(table, dates[0], ids[0], column) for column in rest if _holds_codes(column)]
        return found


def _holds_codes(column: Column) -> bool:
    is_other = column.is_aside or any(event_mentioned(word) or is_done(word) is not None for word in column.distinct)
    return column.cell_type == "text" and column.varies and column.repeats and not is_other


def _flag(name: str, value: str) -> str:
    return f"--{name} {shlex.quote(value)}"
