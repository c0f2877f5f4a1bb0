"""A history's rows with what the register says of each component, and doubts where the two do not meet."""

from collections.abc import Mapping

import polars as pl

from schemas.columns import Columns
from schemas.fields import MOST_WORDS
from schemas.messages import Kind
from schemas.register import Asset, Register
from stream_app.history.files.account import MOST_EXAMPLES, Account, Doubt, Severity, counted
from stream_app.history.files.layout.measures import Sought
from stream_app.history.files.register import as_types
from stream_app.history.history import MEASURE, OPTIONAL_SCHEMA, History

PART = "part"  # its name, on the rows that give one
_component, _kind = pl.col("component"), pl.col("kind")


def constants(register: Register, told: Columns, sought: Sought) -> dict[str, bool]:
    """The register's measures that are wanted, and whether each is of words. Names that no two share tell nothing."""
    values: dict[str, list[float | str]] = {}
    for asset in (*register.parts.values(), *register.machines.values()):
        for name, value in asset.measures.items():
            values.setdefault(name, []).append(value)
    found = {}
    for name, own in values.items():
        is_words = isinstance(own[0], str)
        is_usable = not is_words or len(set(own)) <= min(MOST_WORDS, len(own) - 1)
        if name in sought.are_words or name in told.measures or (is_usable and sought.wants(name, told)):
            found[name] = sought.are_words.get(name, is_words)
    return found


def with_register(history: History, are_words: Mapping[str, bool], sought: Sought, account: Account) -> History:
    """The register wins over the rows, but for a type. Failing both, a part's name is its type."""
    rows, register = history.rows, history.register
    if not register and PART not in rows and "shared" not in rows:
        return history
    known = [name for name in ("machine", "type", PART) if name in rows]
    own = rows.filter(_kind != Kind.TICK).group_by("component", maintain_order=True)
    ids = own.agg(pl.first("line"), pl.col(known).drop_nulls().last()).to_dicts()
    assets = [register.of(one["component"], one.get("machine")) for one in ids]
    _doubt_ids(history, ids, account)
    _note_missing_parts(ids, register, account)
    names_types = as_types({one[PART] for one in ids if one.get(PART)}, sought.types)
    types = [
        one.get("type") or asset.type or (one.get(PART) if names_types else None)
        for one, asset in zip(ids, assets, strict=True)
    ]
    columns: dict[str, list] = {"type": types}
    columns |= {name: [getattr(asset, name) for asset in assets] for name in ("group", "threshold_level")}
    columns |= {MEASURE + name: [_value(asset, name, form) for asset in assets] for name, form in are_words.items()}
    components = pl.Series([one["component"] for one in ids], dtype=pl.Categorical)
    places = rows.select("component").join(
        components.to_frame("component").with_row_index(), "component", "left", maintain_order="left"
    )["index"]
    for name, values in columns.items():
        if any(value is not None for value in values):
            dtype = OPTIONAL_SCHEMA.get(name) or (
                pl.Categorical() if are_words[name.removeprefix(MEASURE)] else pl.Float64()
            )
            applies = _kind <= Kind.MEASURES if name.startswith(MEASURE) else _kind != Kind.TICK
            given = pl.when(applies).then(pl.Series(values, dtype=dtype).gather(places))
            choices = [given, pl.col(name)] if name in rows else [given]
            rows = rows.with_columns(pl.coalesce(choices[::-1] if name == "type" else choices).alias(name))
    return history.with_rows(rows.drop(PART, strict=False))


def _value(asset: Asset, name: str, is_words: bool) -> float | str | None:
    value = asset.measures.get(name)
    if isinstance(value, str):
        return value if is_words else None
    return f"{value:.15g}" if is_words and value is not None else value


def _doubt_ids(history: History, ids: list[dict], account: Account) -> None:
    register = history.register
    if lacking := [one for one in ids if register.lacks(one["component"], one.get("machine"))]:
        # Where it lists no parts, it is the machine that is missing.
        names = dict.fromkeys(
            one["component"] if register.parts else one.get("machine") or one["component"] for one in lacking
        )
        shown = ", ".join(_with_nearest(name, register) for name in [*names][:MOST_EXAMPLES])
        more = f" and {len(names) - MOST_EXAMPLES:,} more" * (len(names) > MOST_EXAMPLES)
        account.doubt(
            Doubt(
                "register",
                Severity.STOP if len(lacking) == len(ids) else Severity.WARNING,
                f"{history.at(lacking[0]['line'])}: the register lacks {shown}{more}.",
                "Correct the ids, or add them. Until then their types' costs apply.",
                tuple(one["line"] for one in lacking[:1000]),
                tuple(one["component"] for one in lacking[:1000]),
            )
        )
    seen = {name for one in ids for name in (one["component"], one.get("machine"))}
    whole = [name for name in register.machines if name not in register.members]
    if not account.is_stopped_by("machine") and (
        silent := [name for name in (*register.parts, *whole) if name not in seen]
    ):
        shown = ", ".join(f'"{name}"' for name in silent[:MOST_EXAMPLES]) + ", ..." * (len(silent) > MOST_EXAMPLES)
        account.note(f"{counted(len(silent), 'id')} of the register sent nothing: {shown}".removesuffix(".") + ".")


def _with_nearest(name: str, register: Register) -> str:
    unpadded = [one for one in (*register.parts, *register.machines) if one.lstrip("0") == name.lstrip("0")]
    nearest = ", ".join(f'"{one}"' for one in unpadded or register.nearest(name))
    return f'"{name}"' + f" (nearest: {nearest})" * bool(nearest)


def _note_missing_parts(ids: list[dict], register: Register, account: Account) -> None:
    """A list of failures names only the parts that failed, and a fit on those alone would be too gloomy."""
    pairs = {(one["machine"], one[PART]) for one in ids if one.get(PART) and one["machine"] not in register.members}
    machines, parts = ({pair[side] for pair in pairs} for side in (0, 1))
    if len(pairs) < len(machines) * len(parts):
        machine, part = next(
            (one, part) for one in sorted(machines) for part in sorted(parts) if (one, part) not in pairs
        )
        account.note(
            f'A machine has only the parts that a row names, so "{machine}" has no "{part}". If it has one that was '
            "never changed, list the parts in a register, with --assets."
        )
