"""Finding the column of the reading, and keeping other quantities out of it."""

from schemas.errors import WearcastError
from stream_app.history.files.headers import Match, match, words_of
from stream_app.history.files.layout.column import Column, best
from stream_app.history.files.layout.draft import LayoutDraft
from stream_app.history.files.layout.layout import Layout, matches
from stream_app.history.files.layout.tag_pattern import QUANTITY
from stream_app.history.files.raw_table import SERIES

_MOST_QUANTITIES = 1000


def numeric_columns(draft: LayoutDraft) -> list[Column]:
    return [column for column in draft.holding("number") if not is_bookkeeping(column)]


def is_bookkeeping(column: Column) -> bool:
    if column.header == QUANTITY:
        return True
    is_time = max(column.match("time"), column.match("usage")) >= Match.WHOLLY
    is_row_id = column.match("component") == Match.VAGUE and column.counts_rows and not column.header[-1].isdigit()
    is_quality = column.match("quality") >= Match.PARTLY or (column.match("quality") and column.is_whole)
    return bool(column.is_aside or is_time or is_row_id or is_quality or column.match("money") >= Match.WHOLLY)


def find_values(draft: LayoutDraft) -> None:
    """May find none: in a log of events, or a table with a column per component."""
    if draft.roles.keys() & {"level", "damage"}:
        return
    if own := {role: found for role in ("level", "damage") if (found := best(draft.free, role, least=Match.OWN))}:
        for role, found in own.items():
            draft.take(role, draft.only(role, found))
        return
    # Home Assistant keeps every reading under "state", which elsewhere is a code of quality.
    numbers = numeric_columns(draft)
    numbers += [column for column in draft.holding("number") if _is_measured_state(column) and column not in numbers]
    by_name = best(numbers, "level", "damage") or best(draft.free, "level", "damage", least=Match.WHOLLY)
    by_name = by_name or ([] if numbers else best(draft.holding("text", "empty"), "level"))
    if "component" not in draft.roles and len(by_name) != 1:
        return
    if by_name or numbers or "event" not in draft.roles:
        bare = [column for column in by_name if words_of(column.header) == ("value",)]
        measured = [column for column in numbers if column.varies and not column.numbers.is_in([0.0, 1.0]).all()]
        value = draft.only("level", bare or best(by_name, "level") or by_name or measured or numbers)
        draft.layout.is_guessed = max(value.match("level"), value.match("damage")) <= Match.VAGUE
        draft.take("damage" if value.match("damage") > value.match("level") else "level", value)


def _is_measured_state(column: Column) -> bool:
    """A code takes a few values, again and again."""
    return column.match("quality") == Match.VAGUE and len(column.distinct) > min(len(column.cells) / 2, 10)


def keep_one_quantity(draft: LayoutDraft, field: str | None) -> None:
    """Where a column says what each row measures, keeps the rows of `field`, or else those plainly of wear."""
    layout = draft.layout
    value = (draft.roles.get("level") or draft.roles["damage"])[0]
    is_vague = max(value.match("level"), value.match("damage")) <= Match.VAGUE
    named = [column for column in draft.free if is_vague and names_quantity(column) and not column.holds_units]
    units = [column for column in draft.free if column.holds_units]
    for column in sorted(named, key=lambda column: column.header != "_field") + units:
        quantities = distinct_values(layout, column)
        if field and (chosen := [text for text in quantities if matches(text, [field])]):
            _keep(draft, column, chosen, "damage" if draft.told.damage else "level")
            field = None
        elif not field:
            _choose(draft, column, quantities)
    if field:
        raise WearcastError(f'{draft.table.name} has no column or field "{field}". Check --level or --damage.')


def names_quantity(column: Column) -> bool:
    if column.header == QUANTITY:
        return True
    return column.cell_type == "text" and (column.header == SERIES or column.match("quantity") >= Match.WHOLLY)


def distinct_values(layout: Layout, column: Column, most: int | None = _MOST_QUANTITIES) -> list[str]:
    """In all wanted rows, since an export is often sorted by just such a column."""
    values: dict[str, None] = {}
    for chunk in layout.table.chunks():
        cells = layout.wanted(chunk)[column.key].drop_nulls()
        values |= dict.fromkeys(cells.unique(maintain_order=True)[:most])
    return list(values)


def _choose(draft: LayoutDraft, column: Column, quantities: list[str]) -> None:
    is_told = column in draft.layout.conditions
    for role in ("level", "damage"):
        chosen = [text for text in quantities if match(text, role) >= Match.PARTLY]
        if len(chosen) == 1 and not (is_told and len(quantities) > 1):
            _keep(draft, column, chosen, role if draft.layout.is_guessed else None)
            if len(quantities) > 1:
                draft.note(f'Read only the rows where {column} is "{chosen[0]}"; --where changes that.')
            return
    if len(quantities) > 1 and not is_told:
        raise WearcastError(
            f"{draft.table.name} holds several quantities: {column} is {', '.join(quantities[:10])}. Choose one "
            f"with --where {column.flag_value}=VALUE, or pass --ignore {column.flag_value} if all are wear."
        )


def _keep(draft: LayoutDraft, column: Column, quantities: list[str], role: str | None) -> None:
    draft.layout.conditions[column] = quantities
    if role:
        draft.roles[role] = draft.roles.pop("level" if "level" in draft.roles else "damage")
        draft.layout.is_guessed = False
