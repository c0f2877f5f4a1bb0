"""Reading the register: a table with no times, and a row for each component or machine."""

from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from typing import Any

import polars as pl

from schemas.columns import Columns
from schemas.errors import WearcastError
from schemas.fields import FIELDS, LARGEST
from schemas.register import BLANK, Asset, Register
from stream_app.history.files import limits
from stream_app.history.files.cells.numbers import Numbers
from stream_app.history.files.forms.opening import open_tables
from stream_app.history.files.headers import TOTALS, plain
from stream_app.history.files.layout.column import COMMON_MARKERS, Column, columns_of, listed
from stream_app.history.files.layout.layout import as_id, matches
from stream_app.history.files.layout.register_columns import IDS, NUMBERS, WORDS, free_of, register_roles
from stream_app.history.files.raw_table import FAULT, LINE, SERIES, NoHistoryError, RawTable
from stream_app.history.files.readables import Readable, each, names_of
from stream_app.history.history import MEASURE

Note = Callable[[str], None]
Row = dict[str, Any]  # the cells that are filled, by role or as MEASURE + name
_NO_NUMBER = r"(?i)^(nan|n/?a|null|none|-+)$"  # unlike #REF!, which hides a cost that was meant to be there
_CURRENCY = r"^\s*(\p{Sc}|EUR|USD)\s*|\s*(\p{Sc}|EUR|USD)\s*$"


def read_register(
    paths: Readable | Sequence[Readable], columns: Columns, note: Note, types: Collection[str] = ()
) -> Register:
    """From every sheet or file in it that has a column of ids. `types` are the configured ones, if there are any."""
    rows: dict[tuple[bool, str], tuple[str, Row]] = {}  # by whether it is a part, and its id
    with ExitStack() as cleanup:
        files = (file for path in each(paths) for file in open_tables(path, columns, cleanup))
        tables, refusals = [table for file in files for table in file], []
        for table in tables:
            try:
                for place, row in _rows(table, columns, note):
                    _add(rows, place, row)
            except NoHistoryError as refusal:
                refusals.append(str(refusal))
                note(f"Left out {table.name}, which holds no register.")
    if not rows:
        raise WearcastError("\n".join(refusals) or f"{names_of(paths)} lists no component or machine.")
    machines = {name: _asset(row) for (is_part, name), (_, row) in rows.items() if not is_part}
    parts = {name: _asset(row) for (is_part, name), (_, row) in rows.items() if is_part}
    names = {name: row["part"] for (_, name), (_, row) in rows.items() if "part" in row}
    if as_types(set(names.values()), types):
        untyped = (name for name in names if not Register(parts, machines).of(name).type)
        parts |= {name: replace(parts[name], type=names[name]) for name in untyped}
    register = Register(parts, machines)
    for (is_part, name), (place, _) in rows.items():
        asset = register.of(name) if is_part else machines[name]
        check_costs(f'{place}: "{name}"', asset.cost_preventive, asset.cost_failure)
    return register


def as_types(parts: set[str], types: Collection[str]) -> bool:
    """Whether the names of parts are types. They are not where one type of another name serves them all."""
    return len(types) != 1 or not parts.isdisjoint(types)


def check_costs(owner: str, preventive: float | None, failure: float | None) -> None:
    if preventive is not None and failure is not None and failure < preventive:
        raise WearcastError(
            f"{owner} has a cost_failure of {failure:g}, below its cost_preventive of {preventive:g}. "
            "cost_failure is the whole cost of a failure, with the replacement, and both are in one unit."
        )


def _rows(table: RawTable, told: Columns, note: Note) -> Iterator[tuple[str, Row]]:
    limits.within(table.name, table.lines, limits.MOST_ASSETS, "rows of a register", "Is it a history?")
    whole = pl.concat(table.chunks()) if table.sample.height else table.sample
    columns = [replace(one, cells=whole[one.key]) for one in columns_of(table) if one.header not in ("", SERIES)]
    columns = [one for one in columns if one.cells.count() and not matches(one.header, told.ignore)]
    roles = register_roles(table.name, columns, told)
    rest = free_of(roles, columns)
    measures = [one for one in rest if one.cell_type in ("number", "text") and not one.is_aside]
    for text in table.notes:
        note(text)
    if measures:
        note(f"Read {listed(measures)} in {table.name} as constant measures.")
    if left_out := [column for column in rest if column not in measures]:
        note(f"Left out {listed(left_out)} in {table.name}.")
    roles |= {MEASURE + column.header.removeprefix(MEASURE): [column] for column in measures}
    cells = whole.select(LINE, FAULT, **{role: _text(role, own, told) for role, own in roles.items()})
    numeric = [
        role for role, [one, *_] in roles.items() if role in NUMBERS or (one in measures and one.cell_type == "number")
    ]
    bare = cells.select(LINE, *(pl.col(role).str.replace_all(_CURRENCY, "") for role in numeric))
    numbers = Numbers(
        table, told.decimal, lambda: [bare.unpivot(numeric, index=LINE, value_name="cell").drop_nulls()], note
    )
    for role in numeric:
        cells = cells.with_columns(_checked(table, role, numbers.read(bare[role]), cells, note))
    for role in (role for role in ("part", *WORDS) if role in cells):
        _note_twins(table, role, cells[role], note)
    for row in cells.iter_rows(named=True):
        place = table.at(row.pop(LINE))
        if fault := row.pop(FAULT):
            raise WearcastError(f"{place}: {fault}.")
        yield place, {role: value for role, value in row.items() if value is not None}


def _note_twins(table: RawTable, role: str, cells: pl.Series, note: Note) -> None:
    spellings: dict[str, str] = {}
    for text in cells.drop_nulls().unique(maintain_order=True):
        if (first := spellings.setdefault(plain(text), text)) != text:
            note(f'Read "{first}" and "{text}" in {table.name} as two {role}s, since names must match exactly.')
            return


def _text(role: str, columns: list[Column], told: Columns) -> pl.Expr:
    text = pl.concat_str([as_id(pl.col(column.key), column) for column in columns], separator="/")
    markers = COMMON_MARKERS if role.startswith(MEASURE) else _NO_NUMBER if role in NUMBERS else r"^(-+|```\w*)$"
    is_blank = text.is_in(list(told.missing)) | text.str.contains(markers)
    return pl.when(~is_blank).then(text)


def _checked(table: RawTable, role: str, numbers: pl.Series, cells: pl.DataFrame, note: Note) -> pl.Series:
    is_good, wanted = numbers.abs() <= LARGEST, "a number"
    if role in ("cost_preventive", "cost_failure"):
        is_good, wanted = is_good & (numbers > 0), "a number above 0"
    elif role in ("setup_cost", "hours"):
        is_good, wanted = is_good & (numbers >= 0), "a number of 0 or more"
    if len(bad := (cells[role].is_not_null() & ~is_good.fill_null(False)).arg_true()):
        place, cell = table.at(cells[LINE][bad[0]]), cells[role][bad[0]][:40]
        fault = f'{place}: the {role.removeprefix(MEASURE)} "{cell}" is not {wanted}'
        if role in NUMBERS:
            raise WearcastError(f"{fault}. Correct it, or leave it blank for the machine's or the type's.")
        note(f"{fault}, and was taken for a blank.")
    return numbers.scatter(bad, None).alias(role)


def _add(rows: dict[tuple[bool, str], tuple[str, Row]], place: str, row: Row) -> None:
    """Rows of one id may repeat or complete one another."""
    machine, part = row.get("machine"), row.get("part")
    component = row.pop("component", None) or (f"{machine}/{part}" if machine and part else None)
    name = component or machine or ""
    if not (name or row) or plain(name) in TOTALS:
        return
    if not name:
        raise WearcastError(
            f"{place} names no {'machine' if part else 'component or machine'}. Fill that in, or delete the row."
        )
    if not all(
        FIELDS["component"].allows(text) and text != "{...}"
        for text in (name, *(row[role] for role in (*IDS, *WORDS) if role in row))
    ):
        raise WearcastError(f"{place}: an id, a type or a group must be {FIELDS['component'].wanted}.")
    if not (is_part := name != machine):
        row = {role: value for role, value in row.items() if role not in IDS}
    first, known = rows.setdefault((is_part, name), (place, row))
    for role, value in row.items():
        if known.setdefault(role, value) != value:
            remedy = (
                "If each machine has a part of that name, call the column `part`." if role == "machine" else "Keep one."
            )
            raise WearcastError(
                f'{place} gives "{name}" the {role.removeprefix(MEASURE)} {_shown(value)}, but {first} gives it '
                f"{_shown(known[role])}. A register has one row for each component or machine. {remedy}"
            )


def _shown(value: float | str) -> str:
    return f'"{value[:40]}"' if isinstance(value, str) else f"{value:.15g}"


def _asset(row: Row) -> Asset:
    measures = {role.removeprefix(MEASURE): value for role, value in row.items() if role.startswith(MEASURE)}
    return replace(
        BLANK, measures=measures, **{role: row[role] for role in ("machine", *WORDS, *NUMBERS) if role in row}
    )
