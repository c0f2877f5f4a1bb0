"""`--tag`: a table whose tags, headers or own name hold ids becomes one with those ids in columns of their own."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from pathlib import PurePath

import polars as pl

from schemas.columns import Columns
from schemas.errors import WearcastError
from schemas.register import Register
from stream_app.history.files.headers import Match
from stream_app.history.files.layout.column import Column, best, columns_of, named
from stream_app.history.files.layout.layout import matches
from stream_app.history.files.layout.measures import Sought
from stream_app.history.files.layout.tag_pattern import COMPONENT, MACHINE, QUANTITY, Split, TagPattern
from stream_app.history.files.raw_table import FAULT, LINE, NoHistoryError, RawTable, key


def with_tags_split(
    files: list[list[RawTable]], told: Columns, sought: Sought, register: Register
) -> list[list[RawTable]]:
    """The new columns are headed {machine} and so on. Known ids and measures settle where a name is cut."""
    if not told.tag:
        return files
    pattern, known = TagPattern(told.tag), {*register.parts, *register.machines, *register.members, *sought.are_words}
    for table in (table for tables in files for table in tables if table.holds_only_events):
        with suppress(NoHistoryError):
            known.update(cell for column in table.sample.drop(LINE) for cell in column.drop_nulls().unique())
    places = [[_Tags(table, told, pattern) for table in tables] for tables in files]
    splits = pattern.split(dict.fromkeys(name for some in places for place in some for name in place.names), known)
    if not splits and not sought.types:
        raise WearcastError(f'--tag "{told.tag}" fits no column of tags, no header and no file\'s name.')
    return [[place.table_with(splits) for place in some] for some in places]


def file_names(table: RawTable) -> list[str]:
    """The ways to write its name: bare, and with ever more of its folders, without and with its ending."""
    path = PurePath(table.name)
    folders = ["/".join((*path.parts[start:-1], "")) for start in reversed(range(len(path.parts)))]
    return [folder + name for name in (table.title, path.name) for folder in folders]


class _Tags:
    """Where one table has names that fit the pattern: in a column, else in its headers, else in its own name."""

    def __init__(self, table: RawTable, told: Columns, pattern: TagPattern) -> None:
        self._table, self._told, self._pattern = table, told, pattern
        try:
            self._all = columns_of(table)
        except NoHistoryError:
            self._all = []
        self._free = [column for column in self._all if not matches(column.header, told.ignore)]
        is_ours = table.is_json and "component" in table.header
        self._is_exempt = is_ours or not self._all or (table.holds_only_events and QUANTITY in pattern.holes)

    @cached_property
    def names(self) -> list[str]:
        if self._is_exempt:
            return []
        if self._column:
            cells = (chunk[self._column.key].drop_nulls().unique(maintain_order=True) for chunk in self._table.chunks())
            return list(dict.fromkeys(name for some in cells for name in some))
        if self._has_own_ids:
            return []
        if self._headed:
            return [column.header for column in self._headed]
        is_any_name = not self._pattern.has_text and self._table.holds_only_events
        return [] if is_any_name else [name for name in file_names(self._table) if self._pattern.fits(name)][:1]

    def table_with(self, splits: dict[str, Split]) -> RawTable:
        if not self.names:
            return self._table
        if self._column:
            return self._by_column(self._column, {name: splits[name] for name in self.names if name in splits})
        if self._headed:
            return self._by_headers(splits)
        cells = [pl.lit(text) for text in splits[self.names[0]].values()]
        return self._with(self._all, self._pattern.holes, [cells])

    @cached_property
    def _column(self) -> Column | None:
        def holds_tags(column: Column) -> bool:
            names = column.cells.drop_nulls().unique(maintain_order=True).head(1000)
            is_named = max(column.match("component"), column.match("quantity")) >= Match.WHOLLY
            return sum(map(self._pattern.fits, names)) > (0 if is_named else len(names) / 2)

        has_values = any(column.cell_type == "number" for column in self._free)
        if not self._pattern.has_text or (QUANTITY in self._pattern.holes and not has_values):
            return None
        texts = [one for one in self._free if one.cell_type == "text" and not (one.is_aside or one.holds_units)]
        found = list(filter(holds_tags, texts))
        return next(iter(best(found, "component", "quantity") or ([] if self._has_own_ids else found)), None)

    @cached_property
    def _headed(self) -> list[Column]:
        if not self._pattern.has_text or self._table.holds_only_events:
            return []
        told = named(self._all, self._told.time or "")
        values = [one for one in self._free if one.cell_type not in ("date", "clock") and one is not told]
        values = [one for one in values if max(one.match("time"), one.match("usage")) < Match.WHOLLY]
        found = [one for one in values if self._pattern.fits(one.header)]
        # A lone "oil_temp" in F01_east.csv is no tag.
        is_chance = 2 * len(found) <= len(values) and self._pattern.fits(self._table.title)
        return [] if is_chance else found

    @cached_property
    def _has_own_ids(self) -> bool:
        if not {COMPONENT, MACHINE}.intersection(self._pattern.holes):
            return False
        told = any(named(self._all, name) for name in (self._told.component, self._told.machine) if name)
        ids = [one for one in self._free if one.match("component") >= Match.WHOLLY and one.is_whole]
        # Under "Sensor" or "Tag", a machine's own file names its measures.
        return told or any(not one.varies or not one.names_sensors for one in ids)

    def _by_column(self, column: Column, splits: dict[str, Split]) -> RawTable:
        holes, tags = self._pattern.holes, pl.col(column.key)
        cells = [
            # In a list of work, what does not fit {machine}/{part} is the machine itself.
            tags.replace_strict(
                {name: split[hole] for name, split in splits.items()},
                default=tags if hole == MACHINE and self._table.holds_only_events else None,
                return_dtype=pl.String,
            )
            for hole in holes
        ]
        table = replace(self._with(self._all, holes, [cells]), tags=column.position)
        if (others := [name for name in self.names if name not in splits]) and not table.holds_only_events:
            table.notes.append(f'Left out the tags that do not fit --tag, such as "{others[0][:60]}".')
        return table

    def _by_headers(self, splits: dict[str, Split]) -> RawTable:
        """A row for each id, with a column for each measure."""
        holes = [hole for hole in self._pattern.holes if hole != QUANTITY]
        owners: dict[tuple[str, ...], dict[str, str]] = {}
        for column in self._headed:
            split = splits[column.header]
            own = owners.setdefault(tuple(split[hole] for hole in holes), {})
            if own.setdefault(split.get(QUANTITY, "value"), column.key) != column.key:
                raise WearcastError(
                    f"{self._table.name}: by --tag, {column} names the same as an earlier column. "
                    "Make the pattern tell them apart, or leave one out with --ignore."
                )
        measures = list(dict.fromkeys(name for own in owners.values() for name in own))
        blank = pl.lit(None, pl.String)
        rows = [
            [*map(pl.lit, ids), *(pl.col(own[name]) if name in own else blank for name in measures)]
            for ids, own in owners.items()
        ]
        return self._with([one for one in self._all if one not in self._headed], [*holes, *measures], rows)

    def _with(self, kept: list[Column], added: list[str], rows: list[list[pl.Expr]]) -> RawTable:
        """`rows` has the added cells, once for each row that a row becomes."""
        table = self._table

        def read() -> Iterator[pl.DataFrame]:
            for chunk in table.chunks():
                each = ([*(pl.col(column.key) for column in kept), *cells] for cells in rows)
                copies = [
                    chunk.select(*(cell.alias(key(place)) for place, cell in enumerate(cells)), LINE, FAULT)
                    for cells in each
                ]
                sound = (copy.filter(pl.col(FAULT).is_null()) for copy in copies[1:])  # a fault is told once
                yield pl.concat([copies[0], *sound]).sort(LINE, maintain_order=True)

        return replace(table, header=[*(column.header for column in kept), *added], read=read, notes=[*table.notes])
