"""A query's result, fetched once through SQLAlchemy and held in memory."""

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from typing import Any

import polars as pl

from schemas.errors import WearcastError
from stream_app.history.files import limits
from stream_app.history.files.forms.database_connection import result_of
from stream_app.history.files.forms.frames import typed_table
from stream_app.history.files.raw_table import RawTable, key
from stream_app.history.files.readables import Query

_ROWS_AT_ONCE = 20_000
_NOT_FLAT = (dict, list, bytes, bytearray, memoryview)


def query_table(query: Query) -> RawTable:
    chunks, height, nested = [], 0, set[int]()
    with result_of(query) as result:
        header = [_header(name, place, query.sql) for place, name in enumerate(result.keys())]
        for rows in result.partitions(_ROWS_AT_ONCE):
            limits.within(query.name, height := height + len(rows), limits.MOST_ROWS, "rows", "Select fewer.")
            columns = [*zip(*rows, strict=True)]
            nested |= {place for place, cells in enumerate(columns) if _is_nested(cells)}
            texts = (pl.Series(key(place), [*map(_text, cells)], pl.String) for place, cells in enumerate(columns))
            chunks.append(pl.DataFrame([*texts]))
    if not chunks:
        chunks = [pl.DataFrame(schema={key(place): pl.String for place in range(len(header))})]
    if not header:
        raise WearcastError(f"{query}: the query selects no column. Name those to read.")
    notes = [
        f'Left out the JSON, lists or bytes in "{header[place]}" of {query}. Select each field as a column of its own.'
        for place in sorted(nested)
    ]
    return replace(typed_table(pl.concat(chunks).lazy(), query.name, query.title), header=header, notes=notes)


def _header(name: str, place: int, sql: str) -> str:
    """Some databases head a computed column with its SQL, which messages would then show."""
    is_computed = not re.fullmatch(r"\w*", name) and re.search(rf"""(?<!["`\[]){re.escape(name)}""", sql)
    return (
        f"column {place + 1}" if is_computed and not re.search(rf"""["'`\[]{re.escape(name)}["'`\]]""", sql) else name
    )


def _is_nested(cells: Sequence[Any]) -> bool:
    return not set(map(type, cells)).isdisjoint(_NOT_FLAT)


def _text(cell: Any) -> str | None:
    """Cell by cell, since a column of SQLite or of JSON may hold several types."""
    if cell is None or isinstance(cell, str):
        return cell and cell.strip()
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0")
    if isinstance(cell, datetime) and cell.tzinfo:
        return f"{cell.astimezone(UTC).replace(tzinfo=None)}Z"
    if isinstance(cell, bool):
        return "true" if cell else "false"
    if isinstance(cell, Decimal):
        digits = f"{cell:f}"
        return digits.rstrip("0").removesuffix(".") if "." in digits else digits
    if isinstance(cell, timedelta):
        return f"{cell / timedelta(hours=1):.15g} h"
    return None if isinstance(cell, _NOT_FLAT) else str(cell)
