"""Writing advisories to standard output as they come: a table for people, JSON Lines, or CSV for a spreadsheet."""

import codecs
import csv
import io
import sys
from collections.abc import Iterable, Sequence
from itertools import islice
from typing import Any

import orjson
import typer
from rich.cells import cell_len

from schemas.errors import WearcastError
from stream_app.reports.terminal import printable, safe_json

_CSV_COLUMNS = (
    *("component", "type", "group", "life", "tick", "time", "action", "damage", "limit", "threshold", "shocks", "age"),
    *("failure_risk", "remaining_life_p10", "remaining_life_p50", "remaining_life_p90"),
    *("policy", "model", "id", "notes", "summary", "last_reading_time", "last_reading_level", "drivers"),
    "cost_of_waiting",
)
_TABLE_COLUMNS = ("time", "component", "action", "damage", "limit", "risk", "life left", "note")
_COLOURS = {"replace": "yellow", "failed": "red"}
_ROWS_AT_ONCE = 1000


class AdvisoryOutput:
    """Call `write` as often as there are advisories. Each call leaves them on the screen or in the pipe."""

    def __init__(self, *, as_json: bool = False, as_csv: bool = False) -> None:
        if as_json and as_csv:
            raise WearcastError("Pass --json or --csv, not both.")
        self.count = 0
        self._widths = [0] * len(_TABLE_COLUMNS)
        self._notes: list[str] = []
        self._format = _json_lines if as_json or not sys.stdout.isatty() else self._table_rows
        if as_csv:
            self._format = csv_rows
            _send(csv_header(_CSV_COLUMNS))

    def write(self, advisories: Iterable[bytes]) -> None:
        """Takes each advisory as JSON, and holds at most a thousand at a time."""
        remaining = iter(advisories)
        while some := list(islice(remaining, _ROWS_AT_ONCE)):
            _send(self._format(some))
            self.count += len(some)

    def _table_rows(self, advisories: list[bytes]) -> bytes:
        """Columns only ever widen, and the header is printed again when they do."""
        known_notes = len(self._notes)
        rows = [self._cells(orjson.loads(advisory)) for advisory in advisories]
        needed = [max(map(cell_len, column)) for column in zip(_TABLE_COLUMNS, *rows, strict=True)]
        lines = []
        if any(need > width for need, width in zip(needed, self._widths, strict=True)):
            self._widths = list(map(max, needed, self._widths))
            lines.append(typer.style(self._line(_TABLE_COLUMNS), bold=True))
        lines += [typer.style(self._line(row), fg=_COLOURS.get(row[2])) for row in rows]
        lines += [f"({number}) {printable(note)}" for number, note in enumerate(self._notes, 1)][known_notes:]
        return "".join(f"{line}\n" for line in lines).encode(sys.stdout.encoding, "backslashreplace")

    def _cells(self, advisory: dict[str, Any]) -> list[str]:
        self._notes += [note for note in advisory["notes"] if note not in self._notes]
        time, left = advisory["time"], advisory["remaining_life"]
        return [
            printable(time[:19].replace("T", " ")) if isinstance(time, str) else f"{time:.10g}",
            printable(advisory["component"]).replace("\n", "\\n"),
            printable(advisory["action"]),
            *("" if advisory[name] is None else f"{advisory[name]:.4g}" for name in ("damage", "limit")),
            f"{advisory['failure_risk']:.1%}",
            f"{left['p50']:.0f} ({left['p10']:.0f}-{left['p90']:.0f})",
            "".join(f"({self._notes.index(note) + 1})" for note in advisory["notes"])
            + printable(_drivers(advisory, 1)).replace("\n", "\\n"),
        ]

    def _line(self, cells: Iterable[str]) -> str:
        padded = (cell + " " * (width - cell_len(cell)) for cell, width in zip(cells, self._widths, strict=True))
        return "  ".join(padded).rstrip()


def _drivers(advisory: dict[str, Any], most: int | None = None) -> str:
    drivers = advisory.get("drivers", [])[:most]
    return "; ".join(f"{one['measure']} {one['value']} (usual {one['usual']})" for one in drivers)


def _send(content: bytes) -> None:
    sys.stdout.buffer.write(content)
    sys.stdout.buffer.flush()


def _json_lines(advisories: list[bytes]) -> bytes:
    return safe_json(b"\n".join(advisories) + b"\n")


def csv_header(columns: Sequence[str]) -> bytes:
    """Without the mark, Excel reads the file in the local code page."""
    return codecs.BOM_UTF8 + ",".join(columns).encode() + b"\r\n"


def csv_rows(advisories: list[bytes], columns: Sequence[str] = _CSV_COLUMNS) -> bytes:
    text = io.StringIO()
    # All text is quoted, so that a spreadsheet which splits at semicolons finds no cell inside it.
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC)
    for advisory in map(orjson.loads, advisories):
        advisory |= {f"remaining_life_{name}": value for name, value in advisory["remaining_life"].items()}
        advisory |= {
            f"last_reading_{name}": (advisory.get("last_reading") or {}).get(name) for name in ("time", "level")
        }
        advisory["notes"], advisory["drivers"] = " ".join(advisory["notes"]), _drivers(advisory)
        writer.writerow(spreadsheet_cell(advisory.get(column)) for column in columns)
    return text.getvalue().encode()


def spreadsheet_cell(value: object) -> object:
    """Text that a spreadsheet would run as a formula gets an apostrophe before it. Control characters are escaped."""
    if not isinstance(value, str):
        return value
    runs = value.startswith(("\t", "\r", "\n")) or value.lstrip().startswith(tuple("=+-@\uff1d\uff0b\uff0d\uff20"))
    return "'" * runs + printable(value).replace("\n", "\\n")
