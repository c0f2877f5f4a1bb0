"""Guards against reading several things as one: temperatures among the wear, or two machines' parts under one id."""

from collections.abc import Callable

import polars as pl

from schemas.errors import WearcastError
from stream_app.files.cells.quality import speaks_of_quality
from stream_app.files.layout.column import Column, best
from stream_app.files.layout.plan import Layout, matches
from stream_app.files.names import Fit, fit, names_only_an_id
from stream_app.files.table import SERIES, STAMP

_MOST_VALUES = 1000


def is_bookkeeping(column: Column) -> bool:
    """A column of numbers that is not the reading."""
    is_time = max(column.fit("time"), column.fit("usage")) >= Fit.WHOLLY or column.header == STAMP
    is_row_id = column.fit("component") == Fit.VAGUE and column.counts_rows
    return column.is_aside or is_time or is_row_id or column.fit("quality") >= Fit.PARTLY or _is_status(column)


def _is_status(column: Column) -> bool:
    return column.fit("quality") == Fit.VAGUE and len(column.header) > 1


def may_be_id(column: Column) -> bool:
    values = column.cells.drop_nulls().unique()[:20].to_list()
    is_other = column.is_aside or column.holds_units or column.fit("quantity") >= Fit.WHOLLY or column.fit("quality")
    is_other = is_other or column.fit("level") or speaks_of_quality(values)
    return not is_other and 2 * column.cells.count() > len(column.cells)


def id_columns(columns: list[Column]) -> list[Column]:
    """Those named like an id. "Sensor 2" over numbers is a component's readings, and an "ID" may count the rows."""
    return [
        column
        for column in columns
        if column.fit("component") and column.header != SERIES and not column.holds_units
        if column.repeats or column.fit("component") >= Fit.WHOLLY
        if column.kind == "text"
        or (column.kind in ("number", "date") and column.is_whole and _is_named_only_as_id(column))
    ]


def _is_named_only_as_id(column: Column) -> bool:
    last_word = column.header.rpartition(".")[2]
    return column.fit("component") >= Fit.WHOLLY or names_only_an_id(last_word)


def tells_apart(*cells: pl.Series) -> bool:
    """Whether nearly every row has its own combination of these."""
    rows = pl.DataFrame({str(number): column for number, column in enumerate(cells)})
    return rows.n_unique() >= 0.95 * rows.height


def go_together(one: pl.Series, other: pl.Series) -> bool:
    return _settles(one, other) and _settles(other, one)


def _settles(one: pl.Series, other: pl.Series) -> bool:
    pairs = pl.DataFrame({"one": one, "other": other}).drop_nulls()
    return pairs.n_unique() == pairs["one"].n_unique()


def distinct_values(layout: Layout, column: Column) -> list[str]:
    """In all wanted rows, since an export is often sorted by just such a column."""
    values: dict[str, None] = {}
    for chunk in layout.table.chunks():
        values |= dict.fromkeys(
            layout.wanted(chunk)[column.key].drop_nulls().unique(maintain_order=True)[:_MOST_VALUES]
        )
    return list(values)


def keep_one_quantity(layout: Layout, free: list[Column], field: str | None, note: Callable[[str], None]) -> None:
    """Where a column says what each row measures, keeps the rows of `field`, or else those plainly of wear."""
    [value] = layout.roles.get("level") or layout.roles.get("damage") or [None]
    if value is None or value.fit("level") > Fit.VAGUE or value.fit("damage"):
        candidates = [column for column in free if column.holds_units]
    else:
        candidates = [column for column in free if _names_quantity(column)]
    for column in sorted(candidates, key=lambda column: (column.holds_units, column.header != "_field")):
        values = [] if column in layout.conditions else distinct_values(layout, column)
        if field and (chosen := [text for text in values if matches(text, [field])]):
            layout.conditions[column], field = chosen, None
        elif len(values) > 1 and not field:
            chosen = [text for text in values if fit(text, "level") >= Fit.PARTLY]
            if len(chosen) != 1:
                raise WearcastError(
                    f"{layout.table.name} holds several quantities: {column} is {', '.join(values[:10])}. Choose one "
                    f"with --where {column.flag_value}=VALUE, or pass --ignore {column.flag_value} if all are wear."
                )
            layout.conditions[column], layout.is_guessed = chosen, False
            note(f'Read only the rows where {column} is "{chosen[0]}"; --where changes that.')
    if field:
        raise WearcastError(f'{layout.table.name} has no column or field "{field}". Check --level or --damage.')


def _names_quantity(column: Column) -> bool:
    is_named = column.header == SERIES or bool(best([column], "quantity", least=Fit.WHOLLY))
    return column.kind == "text" and (is_named or column.holds_units)


def check_one_component_per_id(layout: Layout, free: list[Column]) -> None:
    """Refuses an id that another column splits: the same "nozzle" on two machines, or its left and right side."""
    if "component" not in layout.roles or "level" not in layout.roles or layout.is_messages:
        return
    [component], rows = layout.roles["component"], layout.wanted(layout.table.sample)
    if "event" in layout.roles:
        rows = rows.filter(pl.col(layout.roles["event"][0].key).is_null())
    ids, times = rows[component.key], [rows[column.key] for column in layout.roles["time"]]
    values = rows[layout.roles["level"][0].key]
    is_crowded = pl.DataFrame([ids, *times]).n_unique() < 0.7 * pl.DataFrame([ids, *times, values]).n_unique()
    rivals = id_columns(free) if component.fit("component") < Fit.OWN else []
    for other in [*free, *layout.roles.get("group", [])]:
        cells = rows[other.key]
        if other.is_aside or other.header in (STAMP, SERIES) or _settles(ids, cells):
            continue
        is_label = other.kind == "text" or (other.kind == "number" and other.is_whole and cells.n_unique() <= 20)
        if other in rivals or (is_crowded and is_label and other.repeats and tells_apart(ids, *times, cells)):
            raise WearcastError(
                f"{layout.table.name}: the same {component} comes with more than one {other}. If those are different "
                f"components, pass --component {other.flag_value}+{component.flag_value}; to read only some, "
                f"--where {other.flag_value}=VALUE; if they are one, --component {component.flag_value}."
            )
