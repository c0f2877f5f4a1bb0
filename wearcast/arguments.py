"""From what a caller passes to what the commands' own steps take."""

import sys
import warnings
from collections.abc import Iterable, Mapping
from datetime import date, datetime, time
from numbers import Integral, Real
from os import PathLike, fsdecode
from typing import Any

from schemas.errors import WearcastError
from stream_app.history.files.readables import Frame, Readable, file_named
from stream_app.history.tables import Tables

File = str | PathLike[str]
Table = Any  # a path, a polars or pandas frame, or a list of them
Moment = datetime | date | str | float
Keys = Mapping[str, Any] | None


def tables(history: Table, events: Table, failures: Table, replacements: Table, assets: Table, columns: Keys) -> Tables:
    if not isinstance(columns, Mapping | None):
        raise WearcastError('`columns` is a dictionary of the keys of [columns], such as {"component": "pump"}.')
    given = {"events": events, "failures": failures, "replacements": replacements}
    lists = {name: some for name, table in given.items() if (some := readables(name, table))}
    paths = readables("history", history)
    return Tables(paths, dict(columns or {}), lists, readables("assets", assets), say=warn)


def readables(name: str, given: Table) -> list[Readable]:
    if given is None or (isinstance(given, str) and not given):
        return []
    is_one = isinstance(given, str | bytes | Mapping) or _is_frame(given) or not isinstance(given, Iterable)
    several, found = [given] if is_one else [*given], list[Readable]()
    for number, one in enumerate(several, 1):
        if isinstance(one, str | PathLike):
            found.append(file_named(fsdecode(one)))
        elif not _is_frame(one):
            subject = "A history" if name == "history" else f"`{name}`"
            raise WearcastError(f"{subject} is a path, a data frame or a list of them, not {type(one).__name__}.")
        elif len(several) > 1:
            found.append(Frame(one, f"Frame {number} of `{name}`", f"frame {number}"))
        else:
            found.append(Frame(one) if name == "history" else Frame(one, f"The frame `{name}`"))
    return found


def whole(name: str, value: Any, least: int, most: int | None = None) -> int:
    if not isinstance(value, Integral) or int(value) < least or (most is not None and int(value) > most):
        wanted = f"of {least} or more" if most is None else f"from {least} to {most:,}"
        raise WearcastError(f"`{name}` must be a whole number {wanted}, not {value!r}.")
    return int(value)


def message_time(value: Moment) -> str | float:
    """As a message has it, so a time without a zone is UTC."""
    if isinstance(value, date):
        return (value if isinstance(value, datetime) else datetime.combine(value, time())).isoformat()
    return float(value) if isinstance(value, Real) else str(value)


def warn(remark: str) -> None:
    """The warning names the user's own line, however deep in our code it arose."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] in ("wearcast", "stream_app"):
        frame, level = frame.f_back, level + 1
    warnings.warn(remark, stacklevel=level)


def _is_frame(given: Any) -> bool:
    return hasattr(type(given), "columns")  # a lazy frame would warn if it were asked for them
