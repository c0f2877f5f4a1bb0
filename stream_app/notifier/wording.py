"""A message as people read it, in plain text."""

import re
from contextlib import suppress
from typing import Any

from schemas.times import iso_seconds, iso_text
from stream_app.notifier.messages import Advisory, Downtime, Message
from stream_app.reports.terminal import printable

_CLOSING_ROOM = 80  # for the line that says how many more there are


def subject(message: Message) -> str:
    if isinstance(message, Downtime):
        groups = ", ".join(map(_plain, _groups(message)))
        place = f" of {groups[:80]}" if groups else ""
        return f"{'Test: ' * message.is_test}Downtime{place}{_when(message.record.get('time'))}: {_tally(message)}"
    if message.count == 1:
        return f"Failed: {_plain(message.first[0].get('component'))}"
    return f"{message.count:,} failures"


def body(message: Message, room: int) -> str:
    """With as many components as fit in `room` characters."""
    if isinstance(message, Downtime):
        lines, total = [_opening(message)], message.jobs
        entries = [_entry(advisory, f"{number}. ") for number, advisory in enumerate(message.components, 1)]
        rest = "`wearcast plan` lists all"
    else:
        lines, total = [], message.count
        entries = [_entry(advisory, "", _when(advisory.get("time"))) for advisory in message.first]
        rest = "`wearcast advisories` lists all"
    room -= len(subject(message)) + sum(map(len, lines)) + _CLOSING_ROOM
    listed = [entry for entry in entries if (room := room - len(entry) - 2) >= 0]
    if more := max(0, total - len(listed)):
        listed.append(f"{more:,} {'more' if listed else 'not shown'}: {rest}.")
    return "\n\n".join(lines + listed)


def _groups(downtime: Downtime) -> tuple[str, ...]:
    return (downtime.record["group"],) if downtime.record.get("group") else downtime.groups


def _tally(downtime: Downtime) -> str:
    counts = (downtime.count("failed"), "failed"), (downtime.count("replace"), "to replace")
    nothing = "nothing to replace" if downtime.is_complete else "the work list is incomplete"
    return ", ".join(f"{count:,} {word}" for count, word in counts if count) or nothing


def _opening(downtime: Downtime) -> str:
    test = "This is a test from `wearcast notify --test`. These components do not exist.\n\n" * downtime.is_test
    gaps = " Kafka no longer has all of its advisories, so this list is incomplete." * (not downtime.is_complete)
    tick, running = _line(downtime.record.get("tick")), downtime.count("continue")
    return f"{test}Downtime {tick}: {_tally(downtime)}, {running:,} to keep running.{gaps}"


def _entry(advisory: Advisory, number: str, when: str = "") -> str:
    facts = ", ".join(f"{key} {_line(advisory[key])}" for key in ("type", "group") if advisory.get(key))
    heading = f"{number}{_line(advisory.get('component'))}{f' ({facts})' * bool(facts)}{when}"
    sentences = filter(None, [advisory.get("summary"), *(advisory.get("notes") or ())])
    return "\n   ".join([heading, *map(_line, sentences)])


def _when(time: Any) -> str:
    if isinstance(time, int | float):
        return f" at time {time:.10g}"
    with suppress(AttributeError, ValueError, OverflowError):
        return f" on {iso_text(iso_seconds(time))[:16].replace('T', ' at ')} UTC"
    return ""


def _line(text: object) -> str:
    """An id cannot begin a line of its own."""
    return re.sub("[\n\u2028\u2029]", r"\\n", printable(str(text)))


def _plain(text: object) -> str:
    """For a subject, which many services leave unescaped."""
    return re.sub(r"[^\w .,:/+#-]", "?", str(text))[:80]
