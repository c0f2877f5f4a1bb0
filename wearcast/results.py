"""From what the commands print as JSON to what a notebook wants: frames, and times that are times."""

from datetime import datetime
from typing import Any

import orjson
import polars as pl

_TIMES = frozenset({"time", "times", "due", "order_by", "needed_by", "start", "end"})


def plain(result: Any) -> Any:
    """As `--json` has it, but for the times."""
    return with_times(orjson.loads(orjson.dumps(result, option=orjson.OPT_SERIALIZE_NUMPY)))


def with_times(value: Any, key: str = "") -> Any:
    """Calendar times become datetimes in UTC. Plain numbers stay as they are."""
    if isinstance(value, dict):
        return {name: with_times(part, name) for name, part in value.items()}
    if isinstance(value, list):
        return [with_times(part, key) for part in value]
    return datetime.fromisoformat(value) if key in _TIMES and isinstance(value, str) else value


def advisory_frame(advisories: list[dict[str, Any]], has_words: bool) -> pl.DataFrame:
    if has_words:  # a column has one type, for words and numbers alike
        for driver in (driver for advisory in advisories for driver in advisory["drivers"]):
            driver |= {name: str(driver[name]) for name in ("value", "usual")}
    return pl.DataFrame(advisories, infer_schema_length=None)
