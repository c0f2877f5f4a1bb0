"""What is remembered of a list of events until all files are read."""

from dataclasses import dataclass

import polars as pl

from stream_app.history.files.layout.column import Column
from stream_app.history.files.raw_table import LINE, RawTable


@dataclass(frozen=True)
class Listing:
    table: RawTable
    is_assumed: bool  # nothing said what its rows are
    ids: list[Column]
    left_out: list[Column]

    def beside(self, events: pl.DataFrame, column: Column) -> pl.DataFrame:
        """These events, each with its `cell` in that column, which is empty for a blank."""
        lines = (self.table.sample[LINE] + self.table.lines_before).cast(pl.UInt32)
        cells = pl.DataFrame({"line": lines, "cell": column.cells.fill_null("")})
        return events.join(cells, "line", maintain_order="left")
