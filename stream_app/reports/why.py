"""The answer of `wearcast why`, for people."""

from collections.abc import Iterator
from typing import Any

from stream_app.history.files.account import counted
from stream_app.reports.terminal import print_table, printable
from stream_app.reports.versions import origin

LAST_READINGS = 20
_EVENT_COLUMNS = ("Time", "Event", "By", "Order", "Logged", "Fate")
Json = dict[str, Any]


def print_why(answer: Json) -> None:
    print(printable("\n".join(_opening(answer))))
    readings = answer["readings"]
    if readings:
        rest = f", of which these are the last {LAST_READINGS}" * (len(readings) > LAST_READINGS)
        rows = [(time_shown(one["time"]), what_shown(one), _fate(one)) for one in readings[-LAST_READINGS:]]
        print(f"\nIt had {counted(len(readings), 'reading')} of this life{rest}:")
        print_table(("Time", "Reading", "Fate"), rows)
    else:
        print("\nIt had no reading of this life.")
    for key, title in (
        ("events", "It knew of these events:"),
        ("since", "It did not know of these, which came later:"),
    ):
        if answer[key]:
            print(f"\n{title}")
            print_table(_EVENT_COLUMNS, map(_event_row, answer[key]))
    if not answer["is_whole"]:
        print("\nKafka has deleted the oldest readings and events, so some may be missing here.")


def _opening(answer: Json) -> Iterator[str]:
    advisory, version = answer["advisory"], answer["version"]
    occasion = "between downtimes" if advisory["tick"] is None else f"at the downtime {advisory['tick']}"
    heading = f"{answer['component']}, life {advisory['life']}, {occasion} ({time_shown(advisory['time'])})"
    yield f"{heading}: {advisory['action']}"
    yield from (f"  {sentence}" for sentence in [advisory["summary"], *advisory["notes"]])
    yield ""
    yield f"Advisory  {advisory['id']}, published {time_shown(answer['published'])}"
    yield f"Model     {advisory['model']} of the type {advisory['type']}, under the policy {advisory['policy']}"
    if version:
        yield f"Version   {version['version']}, {origin(version)}; `wearcast versions --show {version['version']}`"
    else:
        yield "Version   none: it came from a worker's own file" + ", which is this one" * bool(answer["model"])


def _event_row(point: Json) -> tuple[str, ...]:
    who = (point.get(name, "") for name in ("by", "ref"))
    return time_shown(point["time"]), what_shown(point), *who, time_shown(point["sent"]), _fate(point)


def what_shown(point: Json) -> str:
    if "values" in point:
        return ", ".join(f"{name} {value:.10g}" for name, value in point["values"].items())
    if point["event"] == "reverted":
        return f"undo of {point.get('of', 'the latest event')}"
    return f"repaired to {point['to']:.10g}" if point.get("to") is not None else point["event"]


def _fate(point: Json) -> str:
    return f"withdrawn: {', '.join(point['false'])}" if point.get("false") else point["fate"]


def time_shown(time: str | float | None) -> str:
    return "" if time is None else f"{time[:19].replace('T', ' ')} UTC" if isinstance(time, str) else f"{time:.10g}"
