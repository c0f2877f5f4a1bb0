"""Finding the column of the component, and making sure that one id means one component."""

import polars as pl

from schemas.errors import WearcastError
from stream_app.history.files.cells.quality import speaks_of_quality
from stream_app.history.files.headers import Match, names_only_an_id
from stream_app.history.files.layout.column import Column, best
from stream_app.history.files.layout.draft import LayoutDraft
from stream_app.history.files.layout.tag_pattern import QUANTITY
from stream_app.history.files.layout.value import numeric_columns
from stream_app.history.files.raw_table import SERIES, STAMP


def find_component(draft: LayoutDraft) -> None:
    """May find none: in a table with a column per component, or a file of just one."""
    if "component" not in draft.roles and (candidates := [one for one in _candidates(draft) if one.header != QUANTITY]):
        # Beside an id there may be a make or a mode, which does not tell the rows of one time apart.
        times = [column.cells for column in draft.roles["time"]]
        telling = [column for column in candidates if column.repeats and not _times_repeat([*times, column.cells])]
        draft.take("component", draft.only("component", telling or candidates))


def _candidates(draft: LayoutDraft) -> list[Column]:
    if own := best(draft.free, "component", least=Match.OWN):
        return own
    by_name, series = _named_like_ids(draft.free), draft.called(SERIES)
    if varying := [column for column in by_name if column.varies]:
        return _likeliest(varying)
    if clear := best(by_name, "component", least=Match.WHOLLY):
        return clear[:1]
    texts = [column for column in draft.holding("text") if _may_be_id(column)]
    for columns in (texts, series, best(draft.holding("text"), "quantity", least=Match.WHOLLY)):
        if varying := [column for column in columns if column.varies]:
            return _likeliest(varying)
    if len(ids := _numbers_that_act_as_ids(draft)) == 1:
        return ids
    numbers = numeric_columns(draft)
    is_long = len(numbers) < 2 or len(best(numbers, "level", "damage")) == 1
    return (by_name or series or texts)[:1] if is_long else []


def _likeliest(columns: list[Column]) -> list[Column]:
    """An id and a name that always go together are one choice, not two."""
    columns = [column for column in columns if column.repeats] or columns
    first, *others = best(columns, "component") or columns
    is_same = [_settles(first.cells, other.cells) and _settles(other.cells, first.cells) for other in others]
    return [first, *(other for other, same in zip(others, is_same, strict=True) if not same)]


def _named_like_ids(columns: list[Column]) -> list[Column]:
    """A "Sensor 2" over numbers is a component's readings, and an "ID" may only count the rows."""

    def is_id(column: Column) -> bool:
        is_clear = column.match("component") >= Match.WHOLLY
        if column.cell_type == "text":
            return (is_clear or column.repeats) and not column.holds_units and column.header != SERIES
        is_named = is_clear or (column.repeats and names_only_an_id(column.header.rpartition(".")[2]))
        return column.cell_type in ("number", "date") and column.is_whole and is_named

    return [column for column in columns if column.match("component") and is_id(column)]


def _may_be_id(column: Column) -> bool:
    names_something_else = column.match("quantity") >= Match.WHOLLY or column.match("quality") or column.match("level")
    holds_something_else = column.holds_units or speaks_of_quality(column.distinct) or _is_yes_or_no(column)
    is_mostly_filled = 2 * column.cells.count() > len(column.cells)
    return is_mostly_filled and not (column.is_aside or names_something_else or holds_something_else)


def _is_yes_or_no(column: Column) -> bool:
    return column.is_tick_box and all(len(word) > 1 for word in column.distinct)  # X and Y may be ids


def _numbers_that_act_as_ids(draft: LayoutDraft) -> list[Column]:
    """Whole numbers that tell apart the rows of one time, or that sort the levels into smooth runs."""
    numbers, times = numeric_columns(draft), [column.cells for column in draft.roles["time"]]
    whole = [column for column in numbers if column.is_whole and column.repeats]
    whole = [column for column in whole if not column.match("level") and not column.cells.has_nulls()]
    if _times_repeat(times):
        return [column for column in whole if not _times_repeat([*times, column.cells])]
    told = draft.roles.get("level") or best(numbers, "level")

    def sorts_levels(column: Column) -> bool:
        values = told or [other for other in numbers if other is not column]
        is_plausible = len(values) == 1 and bool(told or _comes_back(None, column.cells))
        return is_plausible and _smooths(None, column.cells, values[0].cells)

    return [column for column in whole if column.varies and sorts_levels(column)]


def check_component(draft: LayoutDraft) -> None:
    """Refuses an id that another column splits: the same "nozzle" on two machines, or its left and right side."""
    layout, rows = draft.layout, draft.layout.wanted(draft.table.sample)
    if "event" in draft.roles:
        rows = rows.filter(pl.col(draft.roles["event"][0].key).is_null())
    times = [rows[column.key] for column in draft.roles["time"]]
    if "component" not in draft.roles:
        if "level" in draft.roles and _times_repeat(times):
            draft.only("component", [])
        draft.note("No column names the component, so each file or sheet is one component, named after it.")
        return
    [component] = draft.roles["component"]
    if layout.is_messages:
        return
    is_machine = "machine" in draft.roles
    ids, levels = rows[component.key], rows[draft.roles["level"][0].key] if "level" in draft.roles else None
    rivals = _named_like_ids(draft.free) if component.match("component") < Match.OWN else []
    for other in [*draft.free, *draft.roles.get("group", [])]:
        cells = rows[other.key]
        if not _is_label(other) or _settles(ids, cells):
            continue
        if other in rivals or (levels is not None and _splits(ids, times, cells, levels)):
            if is_machine:
                raise WearcastError(
                    f"{draft.table.name}: the same {component} comes with more than one {other}. If those are its "
                    f"parts, pass --part {other.flag_value}; if not, --ignore {other.flag_value}."
                )
            raise WearcastError(
                f"{draft.table.name}: the same {component} comes with more than one {other}. If those are different "
                f"components, pass --component {other.flag_value}+{component.flag_value}; to read only some, "
                f"--where {other.flag_value}=VALUE; if they are one, --component {component.flag_value}."
            )


def _is_label(column: Column) -> bool:
    is_named = column.cell_type == "text" or (column.cell_type == "number" and column.is_whole)
    is_other = column.is_aside or column.header in (STAMP, SERIES) or column.match("quality")
    is_filled = column.cells.count() > 0.9 * len(column.cells)
    return is_named and is_filled and column.repeats and not is_other


def _splits(ids: pl.Series, times: list[pl.Series], labels: pl.Series, levels: pl.Series) -> bool:
    has_rival_levels = _distinct(ids, *times) < 0.7 * _distinct(ids, *times, levels)
    is_few = _distinct(ids, labels) <= 0.7 * len(ids)
    if has_rival_levels and is_few and not _times_repeat([ids, *times, labels]):
        return True
    return is_few and _comes_back(ids, labels) and _smooths(ids, labels, levels)


def _frame(*columns: pl.Series) -> pl.DataFrame:
    return pl.DataFrame({str(number): column for number, column in enumerate(columns)})


def _distinct(*columns: pl.Series) -> int:
    return _frame(*columns).n_unique()


def _times_repeat(columns: list[pl.Series]) -> bool:
    rows = _frame(*columns).drop_nulls()
    return rows.n_unique() < 0.95 * rows.height


def _settles(one: pl.Series, other: pl.Series) -> bool:
    pairs = _frame(one, other).drop_nulls()
    return pairs.n_unique() == pairs["0"].n_unique()


def _comes_back(ids: pl.Series | None, labels: pl.Series) -> bool:
    """Whether an id's labels take turns, unlike batch numbers or a count of lives."""
    rows = pl.select(id=ids, label=labels)
    runs = rows.select(pl.col("label").ne_missing(pl.col("label").shift().over("id")).sum()).item()
    return runs > rows.n_unique()


def _smooths(ids: pl.Series | None, labels: pl.Series, levels: pl.Series) -> bool:
    """Whether the steps from level to level are much smaller among the rows of one label."""
    rows = pl.select(id=ids, label=labels, level=levels.str.replace(",", ".").cast(pl.Float64, strict=False))
    step = pl.col("level").diff().abs()
    apart, together = (
        rows.drop_nulls("level").select(a=step.over("id", "label").mean(), b=step.over("id").mean()).row(0)
    )
    return apart is not None and apart < 0.6 * together
