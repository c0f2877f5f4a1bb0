"""A logbook in the terminal."""

from typing import Any

from stream_app.reports.terminal import print_json, print_table, say
from stream_app.reports.why import time_shown, what_shown


def print_lines(lines: list[dict[str, Any]], as_json: bool) -> None:
    if as_json:
        for line in lines:
            print_json(line)
    elif lines:
        print_table(("Component", "Time", "Event", "By", "Order", "Fate", "Id"), map(_row, lines))
    else:
        say("No event has been logged.")


def _row(line: dict[str, Any]) -> tuple[str, ...]:
    fate = "its undo waits" if line["undo_waits"] else f"rejected: {line['why']}" if line["why"] else line["fate"]
    by, order, event_id = (line[name] or "" for name in ("by", "ref", "event_id"))
    return line["component"], time_shown(line["time"]), what_shown(line), by, order, fate, event_id
