"""JSON Lines, and whole JSON documents."""

import json
import re
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import suppress
from itertools import chain, islice
from typing import Any

import orjson
import polars as pl

from schemas.errors import WearcastError
from schemas.fields import FIELDS, OWN_FIELDS
from stream_app.history.files import limits
from stream_app.history.files.forms.json_shapes import Flat, flat_records
from stream_app.history.files.forms.text import Text
from stream_app.history.files.raw_table import FAULT, LINE, RawTable, key
from stream_app.history.history import MEASURE

Row = tuple[int, Flat, str | None]  # line, fields and fault
Choice = Callable[[list[str]], list[str]]
_MANY_KEYS, _CELLS_AT_ONCE = 200, 4_000_000
_ROWS_SAMPLED = 5000
_ROWS_AT_ONCE = 200_000


def is_json(head: str) -> bool:
    """Also where a few lines of something else come first."""
    return bool(re.match(r'(.*\n){0,3}\s*(\{\s*["}]|\[\s*[\[{\]])', head[:10_000]))


def json_table(text: Text, title: str, ids: Collection[str] = (), choose: Choice = list) -> RawTable:
    """`ids` are keys that the user has named as such."""
    lines = [line for line in text.head.split("\n", 50)[:50] if line.strip()]
    whole = sum(line.startswith(("{", "[")) and _parsed(line) is not None for line in lines)
    is_one_array = lines[0].lstrip().startswith("[") and not lines[0].rstrip().endswith("]")
    if whole <= 1 or is_one_array:
        try:
            return _document_table(text, title, ids, choose)
        except (ValueError, RecursionError) as error:
            if not whole:
                raise WearcastError(f"{text.name} is not valid JSON: {error}.") from None
    return _lines_table(text, title, ids, choose)


def _lines_table(text: Text, title: str, ids: Collection[str], choose: Choice) -> RawTable:
    first_block = next(text.blocks())[1]
    keys = _keys(islice(rows_of_lines(1, first_block, ids), _ROWS_SAMPLED))
    # A rare measure may first appear far down.
    measured = (rows_of_lines(first, block) for first, block in text.blocks() if '"measures"' in block)
    measures = [name for name in _keys(chain.from_iterable(measured)) if name.startswith(MEASURE)]
    header = _header(text.name, list(dict.fromkeys([*keys, *measures])), choose)
    # polars takes flat lines much faster, but would not look inside an envelope or a list.
    is_flat = all(_is_flat(_parsed(line)) for line in first_block.split("\n", 100)[:100] if line.startswith("{"))
    is_flat &= not measures and len(header) <= _MANY_KEYS

    def read() -> Iterator[pl.DataFrame]:
        for first, block in text.blocks():
            frame = _flat_frame(first, block, header) if is_flat else None
            yield from _frames(list(rows_of_lines(first, block, ids)), header) if frame is None else [frame]

    return RawTable(text.name, title, header, read, text.lines, is_json=True)


def _is_flat(document: Any) -> bool:
    return document is None or all(record.keys() <= document.keys() for record in flat_records(document))


def _flat_frame(first: int, block: str, header: list[str]) -> pl.DataFrame | None:
    with suppress(pl.exceptions.PolarsError):
        frame = pl.read_ndjson(block.encode(), schema=dict.fromkeys(header, pl.String))
        if frame.height == block.count("\n"):
            frame.columns = [key(position) for position in range(len(header))]
            return frame.with_row_index(LINE, first).with_columns(pl.lit(None, pl.String).alias(FAULT))
    return None


def rows_of_lines(first: int, block: str, ids: Collection[str] = ()) -> Iterator[Row]:
    for line, content in enumerate(block.split("\n"), first):
        if content.strip():
            records = flat_records(document, ids=ids) if (document := _parsed(content)) is not None else []
            yield from ((line, record, None) for record in records)
            if not records:
                yield line, {}, "it holds no valid JSON object"


def _parsed(line: str) -> Any:
    try:
        return orjson.loads(line)
    except orjson.JSONDecodeError:
        with suppress(ValueError, RecursionError):
            return _strict(json.loads(line.strip("\ufeff, \t")))
    return None


def _strict(document: Any) -> Any:
    """Python writes NaN, which is not JSON. It becomes null; a broken character or a huge number stays an error."""
    try:
        return orjson.loads(orjson.dumps(document))
    except orjson.JSONEncodeError as error:
        raise ValueError(str(error)) from None


def _document_table(text: Text, title: str, ids: Collection[str], choose: Choice) -> RawTable:
    remedy = "Write it as JSON Lines, an object a line."
    limits.within(text.name, text.path.stat().st_size, limits.MOST_DOCUMENT_BYTES, "bytes of one JSON document", remedy)
    with text.opened() as file:
        content = file.read()
    records = flat_records(_values(content), ids=ids)
    rows: list[Row] = [(number, record, None) for number, record in enumerate(records, 1)]
    header = _header(text.name, _keys(rows), choose)
    return RawTable(text.name, title, header, lambda: _frames(rows, header), len(rows), place="record", is_json=True)


def _values(content: str) -> Any:
    """One JSON value, or several in a row, as jq prints them."""
    with suppress(orjson.JSONDecodeError):
        return orjson.loads(content)
    values, decoder, place = [], json.JSONDecoder(), 0
    start = re.compile(r"\S")
    while found := start.search(content, place):
        value, place = decoder.raw_decode(content, found.start())
        values.append(value)
    return _strict(values)


def _keys(rows: Iterable[Row]) -> list[str]:
    return list(dict.fromkeys(field for _, record, _ in rows for field in record))


def _header(name: str, keys: list[str], choose: Choice) -> list[str]:
    """Our own fields are always there, since an event or a tick may first appear far down."""
    measures = [field.removeprefix(MEASURE) for field in keys if field.startswith(MEASURE)]
    chosen = {MEASURE + measure for measure in choose(measures)}
    found = [field for field in keys if field in chosen or not field.startswith(MEASURE)]
    limits.within(name, len(found), limits.MOST_COLUMNS, "different keys", "Write an object for each reading.")
    lowered = {field.lower() for field in found}
    is_of_machines = measures and "machine" in keys and all(field in FIELDS or field in chosen for field in found)
    late = OWN_FIELDS if lowered & {"component", "tick"} or is_of_machines else ("event",)
    return found + [field for field in late if field not in lowered]


def _frames(rows: list[Row], header: list[str]) -> Iterator[pl.DataFrame]:
    """Many keys, of which each row has a few, would make one frame huge."""
    step = _ROWS_AT_ONCE if len(header) <= _MANY_KEYS else _CELLS_AT_ONCE // len(header)
    return (_frame(rows[start : start + step], header) for start in range(0, len(rows), step))


def _frame(rows: list[Row], header: list[str]) -> pl.DataFrame:
    present = {field for _, record, _ in rows for field in record}
    blank = pl.Series(dtype=pl.String).clear(len(rows))
    columns = {
        key(position): [record.get(field) for _, record, _ in rows] if field in present else blank
        for position, field in enumerate(header)
    }
    return pl.DataFrame(
        {**columns, LINE: [row[0] for row in rows], FAULT: [row[2] for row in rows]},
        {**dict.fromkeys(columns, pl.String), LINE: pl.UInt32, FAULT: pl.String},
    )
