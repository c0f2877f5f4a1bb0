"""A timeline as the core's inputs, made straight from its columns."""

from collections.abc import Iterator

import numpy as np
import polars as pl
from numpy.typing import NDArray

from schemas.messages import Kind
from stream_app.core.decoding.parse import time_in
from stream_app.core.hashing import code_of_text
from stream_app.core.inputs import INPUT, TEXTS, Form, Inputs
from stream_app.core.records import as_array
from stream_app.history.history import MEASURE, measure_columns
from stream_app.history.timeline import tick_ids

ROWS_AT_ONCE = 100_000


def batches(timeline: pl.DataFrame, on_calendar: bool, now: float) -> Iterator[Inputs]:
    """Each input's `record` is its row in the timeline."""
    for start in range(0, len(timeline), ROWS_AT_ONCE):
        rows = timeline.slice(start, ROWS_AT_ONCE)
        rows = rows.with_columns(tick=tick_ids(rows, on_calendar))
        rows = rows.with_columns(measures=measures_as_json(rows)) if measure_columns(rows) else rows
        items = np.zeros(len(rows), INPUT)
        items["record"], items["stamp"], items["kind"] = np.arange(len(rows)) + start, now, rows["kind"].to_numpy()
        items["replayed"] = items["kind"] == Kind.TICK.value
        form = Form.ISO if on_calendar else Form.NUMBER
        for name, flag, given in (
            ("time", "time_form", form),
            ("next", "next_form", form),
            ("meter", "has_meter", True),
            ("seq", "has_seq", True),
            ("threshold_level", "has_threshold", True),
            ("value", None, None),
        ):
            if name in rows.columns:
                items[name.removesuffix("_level")] = rows[name].fill_null(0).to_numpy()
                if flag:
                    items[flag] = rows[name].is_not_null().to_numpy() * given
        items["shared"] = rows["shared"].fill_null(False).to_numpy() if "shared" in rows else False
        _label(items, rows)
        data = b""
        for name in (name for name in TEXTS if name in rows.columns):
            texts = rows[name].cast(pl.String).fill_null("")
            sizes = items[f"{name}_size"] = texts.str.len_bytes().to_numpy()
            items[f"{name}_at"] = np.cumsum(sizes) - sizes + len(data)
            data += texts.str.join("").item().encode()
        yield Inputs(as_array(data), items)


def _label(items: NDArray, rows: pl.DataFrame) -> None:
    for name in {"event_id", "of"}.intersection(rows.columns):
        for place, text in rows.select(name).with_row_index().drop_nulls().iter_rows():
            items["of_id" if name == "of" else name][place] = code_of_text(text)
            if name == "of":
                items["of"][place], items["of_form"][place] = time_in(text)


def measures_as_json(rows: pl.DataFrame) -> pl.Series:
    """Null for a row that has none."""
    columns = measure_columns(rows)
    given = rows.select(columns).with_row_index().filter(pl.any_horizontal(pl.col(columns).is_not_null()))
    named = given.select(columns).cast({pl.Categorical: pl.String}).rename(lambda name: name.removeprefix(MEASURE))
    return pl.repeat(None, len(rows), dtype=pl.String, eager=True).scatter(
        given["index"], named.to_struct().struct.json_encode()
    )
