"""A recorded history in wearcast's own terms, whatever file it came from."""

from dataclasses import dataclass

import polars as pl

from schemas.fields import EXTRAS, FIELDS

SCHEMA = pl.Schema(
    {
        "component": pl.Categorical(),  # null only on a tick of the fleet or a group
        "time": pl.Float64(),  # epoch seconds to the microsecond, or the plain number; never null
        "kind": pl.UInt8(),  # a schemas.messages.Kind
        "value": pl.Float64(),  # the damage, the level, or a correction's `to`; else null
        "line": pl.UInt32(),  # where in its file the row stood
    }
)
_DTYPES = {"id": pl.Categorical(), "time": pl.Float64(), "number": pl.Float64(), "whole number": pl.Int64()}
OPTIONAL_SCHEMA = pl.Schema({name: _DTYPES[FIELDS[name].form] for name in (*EXTRAS, "tick", "next")})


@dataclass(frozen=True)
class History:
    """Rows in the order of their files, with all columns of SCHEMA and those of OPTIONAL_SCHEMA that they use."""

    rows: pl.DataFrame
    on_calendar: bool
