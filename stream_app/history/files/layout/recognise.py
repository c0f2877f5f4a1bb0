"""Giving columns their roles: as told, else by name, else by content where only one reading makes sense."""

from dataclasses import replace

from schemas.columns import Columns
from schemas.fields import FIELDS, LABELS
from schemas.messages import Kind
from schemas.register import NO_REGISTER, Register
from stream_app.history.files.account import Account
from stream_app.history.files.cells.events import event_named, is_order, says_no_event, says_yes
from stream_app.history.files.cells.quality import speaks_of_quality
from stream_app.history.files.headers import Match, plain
from stream_app.history.files.layout.column import Column, best, listed, named
from stream_app.history.files.layout.component import check_component, find_component
from stream_app.history.files.layout.draft import LayoutDraft
from stream_app.history.files.layout.layout import Layout
from stream_app.history.files.layout.leftovers import find_lives, uses, weigh_the_rest
from stream_app.history.files.layout.machine import is_of_machines, settle_ids, speaks_of_parts, take_machine_and_part
from stream_app.history.files.layout.measures import (
    Sought,
    has_measures,
    take_logs,
    take_measures_by_row,
    take_named_measures,
    take_other_measures,
    take_own_value,
)
from stream_app.history.files.layout.orders import find_order_numbers
from stream_app.history.files.layout.roles_of_files import is_register
from stream_app.history.files.layout.time import find_time
from stream_app.history.files.layout.value import find_values, keep_one_quantity, numeric_columns
from stream_app.history.files.layout.wide import find_wide_columns
from stream_app.history.files.layout.work_log import find_work_status, is_work_log, read_as_work_log
from stream_app.history.files.raw_table import SERIES, STAMP, NoHistoryError, RawTable
from stream_app.history.history import MEASURE

Others = list[list[Column]]  # the columns of each other table of the history
_NAMEABLE = ("component", "time", "level", "damage", "event", "type", "group", "meter", "threshold_level", "life")
_ONLY_OURS = ("to", "type", "seq", "tick", "next")  # common words, which in another's file mean something else
_FLAGS = {"type": "--type-column", "group": "--group-column", "threshold_level": "--threshold-column"}


def recognise(
    table: RawTable,
    told: Columns,
    on_calendar: bool | None,
    account: Account,
    others: Others,
    sought: Sought,
    register: Register = NO_REGISTER,
) -> Layout:
    draft = LayoutDraft(table, told, account.note)
    is_ours = is_in_our_terms(table)
    field = _take_told(draft, others, is_lenient=is_ours)
    take_machine_and_part(draft)
    if not table.holds_only_events:
        take_logs(draft, sought)
    is_log = has_measures(draft)
    if not table.holds_only_events:
        take_named_measures(draft, sought)
    given = set(draft.roles) | ({"component"} if draft.roles.keys() & {"machine", "part"} else set())
    find_time(draft, on_calendar)
    _refuse_register(draft, others)
    settle_ids(draft)
    _find_by_own_name(draft)
    is_wide = bool(told.wide and not is_ours)
    is_plain = not sought.without_level or "threshold_level" in draft.roles or is_wide
    # Neither a log of codes nor the sensors that parts share need have a column of wear.
    is_shared = is_of_machines(draft) and (speaks_of_parts(told) or bool(register.members)) and not is_wide
    has_wear = draft.roles.keys() & {"level", "damage"} or best(draft.free, "level", "damage", least=Match.PARTLY)
    if table.holds_only_events or is_work_log(draft, is_alone=not others):
        # Where nothing else can say that a part failed, a bare list of dates is one of failures.
        read_as_work_log(draft, Kind.REPLACED if is_plain else Kind.FAILED)
    else:
        _find_event(draft)
        is_plain &= not (is_shared or (is_log and not has_wear))
        sought = replace(sought, every=True) if is_shared and not sought.types else sought
        if is_plain:
            _find_readings(draft, field, given, is_ours=is_ours)
        else:
            _find_measured(draft, sought, given)
    find_work_status(draft)
    if draft.layout.holds_only_events:  # after the status, which may stand under such a header too
        find_order_numbers(draft)
    if not draft.layout.holds_only_events and not draft.layout.wide and (told.measures or not is_plain):
        take_other_measures(draft, sought)
    weigh_the_rest(draft)
    _say_assumed(draft, given)
    account.columns += uses(draft)
    return draft.layout


def is_in_our_terms(table: RawTable) -> bool:
    """A `[columns]` written for the plant's files must not spoil a file that is wholly in our terms, as exports are."""
    is_ours = all(name in (*FIELDS, STAMP, SERIES) or name.startswith(MEASURE) for name in table.header)
    return is_ours and ("machine" not in table.header or "component" in table.header)


def _refuse_register(draft: LayoutDraft, others: Others) -> None:
    """Its column of ages, or of hours for a job, would pass for the time."""
    [time, *_], is_told = draft.roles["time"], draft.told.time and named(draft.all, draft.told.time)
    is_like_others = any(named(table, time.header) or not any(one.header for one in table) for table in others)
    is_history = is_told or is_like_others or draft.roles.keys() & {"level", "damage", "event"}
    if others and not is_history and is_register(draft.table, draft.all):
        raise NoHistoryError(
            f"{draft.table.name} has no column of times. If {time} is one, pass --time {time.flag_value}."
        )


def _find_measured(draft: LayoutDraft, sought: Sought, given: set[str]) -> None:
    take_own_value(draft, sought)
    find_component(draft)
    take_measures_by_row(draft, sought)
    if "component" not in given and "level" not in draft.roles:  # a regime would seem to split the level in two
        check_component(draft)
    _find_quality(draft)


def _find_readings(draft: LayoutDraft, field: str | None, given: set[str], *, is_ours: bool) -> None:
    if is_ours or not draft.told.wide:
        find_component(draft)
        if not has_measures(draft) or best(draft.free, "level", "damage") or len(numeric_columns(draft)) == 1:
            find_values(draft)
    if draft.roles.keys() & {"level", "damage"}:
        keep_one_quantity(draft, field)
        find_lives(draft)
        if "component" not in given or is_of_machines(draft):
            check_component(draft)
    elif "component" not in draft.roles or not (draft.roles.keys() & {"event", "tick"} or has_measures(draft)):
        find_wide_columns(draft)
    _find_quality(draft)


def _take_told(draft: LayoutDraft, others: Others, *, is_lenient: bool) -> str | None:
    """Gives a `level` or `damage` that names no column, and so may name a kind of row, as InfluxDB's fields are.

    A flag need fit only some of the files, so a name that another table has is not missed here.
    """

    def is_missed(name: str) -> bool:
        return not is_lenient and not any(all(named(table, part) for part in name.split("+")) for table in others)

    field = None
    for role in _NAMEABLE:
        if name := getattr(draft.told, role):
            whole = named(draft.all, name)
            found = [whole] if whole else [named(draft.all, part) for part in name.split("+")]
            if all(found):
                draft.take(role, *filter(None, found))
            elif role in ("level", "damage") and best(draft.free, "quantity", least=Match.WHOLLY):
                field = name
            elif is_missed(name):
                raise _no_column(draft, name, _FLAGS.get(role, f"--{role}"))
    for condition in draft.told.where:
        name, _, pattern = condition.partition("=")
        if column := named(draft.all, name.strip()):
            draft.layout.conditions.setdefault(column, []).append(pattern.strip())
        elif is_missed(name.strip()):
            raise _no_column(draft, name, "--where")
    return field


def _no_column(draft: LayoutDraft, name: str, flag: str) -> NoHistoryError:
    return NoHistoryError(
        f'{draft.table.name} has no column "{name}". Give {flag} (or `[columns]`) one of {listed(draft.all, "or")}.'
    )


def _find_by_own_name(draft: LayoutDraft) -> None:
    by_name = {plain(column.header): column for column in reversed(draft.free)}
    names_component = "component" in map(plain, draft.table.header)
    ours = (*_ONLY_OURS, *(LABELS if "event" in map(plain, draft.table.header) else ()))
    for role in ("group", "meter", "threshold_level", *(ours if names_component else ())):
        if plain(role) in by_name and role not in draft.roles:
            draft.take(role, by_name[plain(role)])


def _find_event(draft: LayoutDraft) -> None:
    if "event" in draft.roles:
        return
    boxes = [one for one in draft.free if event_named(one.header) in (Kind.REPLACED, Kind.FAILED) and _is_tick_box(one)]
    words = {column: some for column in draft.holding("text") if (some := _event_words(column))}
    logs = [column for column in words if _is_a_log(column, words[column])]
    if found := best(draft.free, "event", least=Match.WHOLLY) or boxes or logs:
        draft.take("event", draft.only("event", found))
        is_named = found[0].match("event") >= Match.WHOLLY or (found[0] in boxes and not is_order(found[0].header))
        draft.layout.event_is_guessed = not is_named
    elif words:
        column, [word, *_] = next(iter(words.items()))
        draft.note(f'Took "{word}" in {column} for no event; --event {column.flag_value} changes that.')


def _is_tick_box(column: Column) -> bool:
    return all(says_yes(word) or says_no_event(word) or event_named(word) for word in column.distinct)


def _event_words(column: Column) -> list[str]:
    """None if most rows have one, as events are rare."""
    words = [word for word in column.distinct if event_named(word)]
    return words if 2 * column.cells.is_in(words).sum() <= len(column.cells) or column.match("event") else []


def _is_a_log(column: Column, words: list[str]) -> bool:
    """A status of New or Failed stays so from row to row, and is no event; one of Replaced is."""
    if column.is_aside or column.match("component"):
        return False
    if column.match("quality"):
        return all(event_named(word) == Kind.REPLACED for word in words)
    return bool(column.match("event")) or 2 * column.cells.count() <= len(column.cells)


def _find_quality(draft: LayoutDraft) -> None:
    layout = draft.layout
    if any(column.quality for column in layout.wide) or any(column.match("quality") for column in layout.conditions):
        return
    levels = [column.level for column in layout.wide]
    free = [column for column in draft.free if column not in levels]
    by_content = [column for column in free if column.match("quality") and speaks_of_quality(column.distinct)]
    if found := best(free, "quality", least=Match.PARTLY) or by_content:
        opc = [column for column in free if "opcquality" in plain(column.header)]
        draft.take("quality", (opc or found)[0])


def _say_assumed(draft: LayoutDraft, given: set[str]) -> None:
    assumed = [
        f"{role} from {listed(columns)}"
        for role, columns in draft.roles.items()
        if role not in (*given, "stamp")
        and not role.startswith(MEASURE)
        and [plain(column.header) for column in columns] != [plain(role)]
    ]
    if assumed:
        draft.note(f"Read {', '.join(assumed)}.")
