"""A message as people read it, in plain text."""

import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from schemas.lacks import lacks_in
from schemas.times import iso_seconds, iso_text
from stream_app.notifier.messages import Advisory, DowntimeMessage, JobChange, Message, WorkSummary
from stream_app.reports.terminal import printable

_CLOSING_ROOM = 80  # for the line that says how many more there are


def subject(message: Message) -> str:
    if isinstance(message, DowntimeMessage):
        groups = ", ".join(map(_plain, _groups(message)))
        place = f" of {groups[:80]}" if groups else ""
        return f"{'Test: ' * message.is_test}Downtime{place}{_when(message.record.get('time'))}: {_tally(message)}"
    if isinstance(message, JobChange):
        return f"Job {message.told.job} of {_plain(message.told.listing['component'])}: {message.told.change}"
    if message.count == 1:
        return f"Failed: {_plain(message.first[0].get('component'))}"
    return f"{message.count:,} failures"


def body(message: Message, room: int) -> str:
    """With as many components as fit in `room` characters."""
    if isinstance(message, JobChange):
        return subject(message)
    if isinstance(message, DowntimeMessage) and message.work:
        return _work_list(message, message.work, room)
    if isinstance(message, DowntimeMessage):
        lines, total = [_opening(message)], message.jobs
        entries = [_entry(advisory, f"{number}. ") for number, advisory in enumerate(message.components, 1)]
        rest = "`wearcast plan` lists all"
    else:
        lines, total = [], message.count
        entries = [_entry(advisory, "", _when(advisory.get("time"))) for advisory in message.first]
        rest = "`wearcast advisories` lists all"
    room -= len(subject(message)) + sum(map(len, lines))
    return "\n\n".join(lines + _fitting(entries, total, room, rest))


def _fitting(entries: list[str], total: int, room: int, rest: str) -> list[str]:
    room -= _CLOSING_ROOM
    listed = [entry for entry in entries if (room := room - len(entry) - 2) >= 0]
    if more := max(0, total - len(listed)):
        listed.append(f"{more:,} {'more' if listed else 'not shown'}: {rest}.")
    return listed


def _work_list(downtime: DowntimeMessage, work: WorkSummary, room: int) -> str:
    """Where room is short, the orders get up to a quarter, and the jobs come before what waits."""
    totals, opening = work.totals, _opening(downtime)
    if downtime.jobs:
        opening += f" That takes {_hours(totals['hours'])} and costs {_figure(totals['cost'])}."
    if totals["saving"]:
        opening += f" Planning by machine saves about {_figure(totals['saving'])}."
    room -= len(subject(downtime)) + len(opening)
    spares = [*_spares(totals)]
    closing = _fitting(spares, len(spares), room // 4, "`wearcast plan` lists all orders")
    room -= sum(len(line) + 2 for line in closing)
    waiting = [f"Waits: {_job(entry)}" for entry in work.waiting]
    entries, total = [*_jobs(downtime.components, work), *waiting], downtime.jobs + downtime.count("deferred")
    return "\n\n".join([opening, *_fitting(entries, total, room, "`wearcast plan` lists all"), *closing])


def _jobs(jobs: list[Advisory], work: WorkSummary) -> Iterator[str]:
    """By machine, the one with the most urgent job first. Its heading goes with that job."""
    owners = {component: place for place, one in enumerate(work.machines) for component in one["components"]}
    by_machine: dict[int, list[Advisory]] = {}
    for job in jobs:
        by_machine.setdefault(owners[job["component"]], []).append(job)
    for number, (place, own) in enumerate(by_machine.items(), 1):
        machine = work.machines[place]
        group = f" (group {_line(machine['group'])})" if machine["group"] else ""
        setup = f", set-up {_figure(machine['setup_cost'])}" if machine["setup_cost"] else ""
        heading = f"{number}. {_line(machine['machine'])}{group}: {_hours(machine['hours'])}{setup}\n"
        for job in own:
            yield f"{heading}   {_job(job, '      ')}"
            heading = ""


def _job(entry: Advisory, indent: str = "   ") -> str:
    heading = f"{_line(entry['component'])} (type {_line(entry['type'])}, {_hours(entry['hours'])})"
    return f"\n{indent}".join([heading, *map(_line, [entry["why"], *entry["notes"], *_order(entry)])])


def _spares(totals: dict[str, Any]) -> Iterator[str]:
    for one in totals["orders"]:
        dates = f"by {_moment(one['order_by'])}, for {_moment(one['needed_by'])}"
        yield f"Order {one['count']:,} of the type {_line(one['type'])} {dates}."
    for one in totals["shortages"]:
        yield f"The type {_line(one['type'])} may run out before an order can arrive ({one['risk']:.0%} risk)."


def _moment(time: str | float) -> str:
    return _when(time).split(" ", 2)[-1]


def _hours(hours: float) -> str:
    return f"{_figure(hours)} hour{'s' * (hours != 1)}"


def _figure(value: float) -> str:
    return f"{value:,.2f}".rstrip("0").rstrip(".") if value >= 1 else f"{value:.2g}"


def _groups(downtime: DowntimeMessage) -> tuple[str, ...]:
    return (downtime.record["group"],) if downtime.record.get("group") else downtime.groups


def _tally(downtime: DowntimeMessage) -> str:
    counts = (downtime.count("failed"), "failed"), (downtime.count("replace"), "to replace")
    nothing = "nothing to replace" if downtime.is_complete else "the work list is incomplete"
    tally = ", ".join(f"{count:,} {word}" for count, word in counts if count) or nothing
    return f"{tally}, {waiting:,} waiting" if (waiting := downtime.count("deferred")) else tally


def _opening(downtime: DowntimeMessage) -> str:
    test = "This is a test from `wearcast notify --test`. These components do not exist.\n\n" * downtime.is_test
    gaps = " Kafka no longer has all of its advisories, so this list is incomplete." * (not downtime.is_complete)
    gaps += " The plant's work list could not be had, so this is each part's own advice." * downtime.lacks_work
    gaps += "".join(f" {_line(one.sentence)}" for one in lacks_in(downtime.record.get("lacking")))
    tick, running = _line(downtime.record.get("tick")), downtime.count("continue")
    return f"{test}Downtime {tick}: {_tally(downtime)}, {running:,} to keep running.{gaps}"


def _entry(advisory: Advisory, number: str, when: str = "") -> str:
    facts = ", ".join(f"{key} {_line(advisory[key])}" for key in ("type", "group") if advisory.get(key))
    heading = f"{number}{_line(advisory.get('component'))}{f' ({facts})' * bool(facts)}{when}"
    sentences = filter(None, [advisory.get("summary"), *(advisory.get("notes") or ()), *_order(advisory)])
    return "\n   ".join([heading, *map(_line, sentences)])


def _order(entry: Advisory) -> list[str]:
    return [f"Its work order is {entry['order']}."] if entry.get("order") else []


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
