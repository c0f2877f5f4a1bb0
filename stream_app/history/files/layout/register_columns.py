"""Which column of a register is which."""

from difflib import get_close_matches

from schemas.columns import Columns
from schemas.errors import WearcastError
from stream_app.history.files.headers import Match, plain, words_of
from stream_app.history.files.layout.column import Column, best, listed, named
from stream_app.history.files.layout.machine import speaks_of_machines
from stream_app.history.files.raw_table import NoHistoryError

IDS, WORDS = ("component", "machine", "part"), ("type", "group")
NUMBERS = ("cost_preventive", "cost_failure", "threshold_level", "setup_cost", "hours")
_FILLERS = {"of", "a", "the", "per", "id", "no", "nr", "eur", "usd"}
_SPELLINGS = {"costs": "cost", "preventative": "preventive", "failures": "failure"}


def register_roles(name: str, columns: list[Column], told: Columns) -> dict[str, list[Column]]:
    """The known columns, as told or by their names, whatever the order and the case of the words."""
    roles: dict[str, list[Column]] = {}
    for role in (*IDS, *WORDS, "threshold_level"):
        for given in filter(None, told.part if role == "part" else [getattr(told, role)]):
            found = [whole] if (whole := named(columns, given)) else [named(columns, one) for one in given.split("+")]
            if all(found):
                roles.setdefault(role, list(filter(None, found)))
    for role in (*IDS, *WORDS, *NUMBERS):
        found_by_name = [column for column in free_of(roles, columns) if _is_called(column, role)]
        found_by_name = [one for one in found_by_name if plain(one.header) == plain(role)] or found_by_name
        if len(found_by_name) > 1 and role not in roles:
            raise WearcastError(
                f"{name}: {listed(found_by_name)} could each be `{role}`. Keep one, or --ignore the rest."
            )
        if found_by_name:
            roles.setdefault(role, found_by_name)
    _find_ids(name, roles, free_of(roles, columns), told)
    for column in free_of(roles, columns):
        _refuse_near_miss(name, column, roles, told)
    return roles


def free_of(roles: dict[str, list[Column]], columns: list[Column]) -> list[Column]:
    return [column for column in columns if not any(column in taken for taken in roles.values())]


def _is_called(column: Column, role: str) -> bool:
    words = [_SPELLINGS.get(word, word) for word in words_of(column.header) if word not in _FILLERS]
    spellings = {"".join(words), "".join(reversed(words))}
    return plain(role) in spellings or (role == "threshold_level" and "threshold" in spellings)


def _find_ids(name: str, roles: dict[str, list[Column]], free: list[Column], told: Columns) -> None:
    free = [column for column in free if column.is_whole and column.cell_type in ("text", "number", "date")]
    clear = [one for one in free if one.match("component") >= Match.WHOLLY]
    clear = [one for one in clear if one.match("life") < Match.WHOLLY] or ([] if roles.keys() & set(IDS) else clear)
    if "component" in roles:
        return
    if "part" in roles and "machine" not in roles:  # beside an asset it is a part of that, and alone it is the id
        owners = [column for column in clear if column.repeats or speaks_of_machines(told)]
        roles |= {"machine": owners[:1]} if owners else {"component": clear[:1] or roles.pop("part")}
    elif "machine" in roles:
        if clear and "part" not in roles and (roles["machine"][0].repeats or not told.machine):
            roles["component"] = clear[:1]
    else:
        found = clear or best(free, "component") or [one for one in free[:1] if one.is_unique and not one.position]
        if not found:
            raise NoHistoryError(
                f"{name}: no column is clearly the id. A register has a header, with a column `component` or "
                "`machine`, or one that --component or --machine names."
            )
        column = next((one for one in found if not one.repeats), found[0])
        is_machine = speaks_of_machines(told) and not any("/" in text for text in column.distinct)
        roles["machine" if is_machine else "component"] = [column]


def _refuse_near_miss(name: str, column: Column, roles: dict[str, list[Column]], told: Columns) -> None:
    """A misspelt cost would become a measure, and the type's cost would apply without a word."""
    missing = {plain(role): role for role in (*WORDS, *NUMBERS) if role not in roles}
    words = words_of(column.header)
    near = [
        missing[one]
        for text in ("".join(words), "".join(reversed(words)))
        for one in get_close_matches(text, missing, 1, 0.82)
    ]
    if column.cell_type == "number" and {"cost", "costs", "kosten"}.intersection(words):
        near = near or [role for role in ("cost_failure", "cost_preventive") if role not in roles]
    if near and column.header not in told.measures:
        raise WearcastError(
            f"{name}: {column} is not a column that a register knows. If it means "
            f"{' or '.join(f'`{role}`' for role in dict.fromkeys(near))}, call it so; "
            f"if not, pass --ignore {column.flag_value}."
        )
