"""A plan as a table, JSON, CSV and a crew's checklist."""

import sys
from typing import Any

import numpy as np
import orjson

from stream_app.core.advice.answers import ACTIONS, CONTINUE, FAILED, REPLACE
from stream_app.core.advice.summaries import percent
from stream_app.core.plan import Jobs
from stream_app.core.records import Records
from stream_app.core.texts import Texts
from stream_app.core.work.work_list import DEFERRED, PLANNED
from stream_app.reports import work
from stream_app.reports.advisories import csv_header, csv_rows
from stream_app.reports.pages import render
from stream_app.reports.terminal import print_table, printable, safe_json
from stream_app.reports.wording import amount, moment

MOST_LISTED, MOST_ON_PAPER = 100, 5000
_MOST_NAMED = 10
_CSV_COLUMNS = (
    *("component", "type", "group", "action", "due", "failure_risk", "cost_of_waiting", "summary"),
    *("last_reading_time", "last_reading_level", "notes", "life", "time"),
)
_WORK_COLUMNS = ("machine", "hours", "advice", "reason", "why", "job")


def print_json(jobs: Jobs) -> None:
    out = sys.stdout.buffer
    out.write(safe_json(orjson.dumps(jobs.totals()))[:-1] + b',"components":[')
    for number, records in enumerate(jobs.records()):
        out.write(b"," * bool(number) + safe_json(b",".join(_values(records))))
    out.write(b"]}\n")
    out.flush()


def print_csv(jobs: Jobs) -> None:
    out = sys.stdout.buffer
    columns = _CSV_COLUMNS + _WORK_COLUMNS * bool(jobs.plan.work)
    out.write(csv_header(columns))
    for records in jobs.records():
        out.write(csv_rows(_values(records), columns))
    out.flush()


def _values(records: Records) -> list[bytes]:
    return Texts(records.data, records.index["at"], records.index["size"]).tolist()


def print_list(jobs: Jobs) -> None:
    totals, soon = jobs.totals(), _soon(jobs)
    print(printable(" ".join(filter(None, [headline(jobs, totals), effort(totals), deferral(totals)]))))
    for sentence in mismatch_sentences(totals):
        print(printable(sentence))
    entries = [*soon[:MOST_LISTED].entries()]
    notes = list(dict.fromkeys(note for entry in entries for note in entry["notes"]))
    marks = {one["component"]: "".join(f"({notes.index(note) + 1})" for note in one["notes"]) for one in entries}
    if jobs.plan.work:
        work.print_work(totals, entries, marks)
        entries = [entry for entry in entries if entry["action"] == CONTINUE]
    if entries:
        print("\nComing up" * bool(jobs.plan.work))
        _print_entries(entries, marks)
    if len(soon) > MOST_LISTED:
        print(f"And {len(soon) - MOST_LISTED:,} more, which --csv, --json and --html list.")
    for number, note in enumerate(notes, 1):
        print(f"({number}) {note}")
    if spares := totals["spares"]:
        print()
        print_table(
            ("Spares for", "Type", "Count"), ((moment(one["due"]), one["type"], one["count"]) for one in spares)
        )
    if jobs.plan.work:
        work.print_orders(totals)
    if spares:
        print("\nLater dates are each part's likeliest. `wearcast forecast` gives the range of the demand.")


def _soon(jobs: Jobs) -> Jobs:
    return jobs[np.isfinite(jobs.waits) | (jobs.actions == PLANNED.index(DEFERRED))]


def _print_entries(entries: list[dict[str, Any]], marks: dict[str, str]) -> None:
    rows = []
    for entry in entries:
        names = (entry[name] or "" for name in ("component", "type", "group"))
        risk = entry["failure_risk"]
        prospects = ("", "") if risk == 1 else (percent(risk), _cost(entry["cost_of_waiting"]))
        rows.append(
            (moment(entry["due"]), entry["action"], *names, condition(entry), *prospects, marks[entry["component"]])
        )
    headers = ("Due", "Action", "Component", "Type", "Group", "Condition", "Risk", "Waiting costs", "Note")
    used = [place for place in range(len(headers)) if any(row[place] for row in rows)]
    print_table([headers[place] for place in used], ([row[place] for place in used] for row in rows))


def effort(totals: dict[str, Any]) -> str:
    return work.effort(totals) if "machines" in totals else ""


def checklist(jobs: Jobs, group: str | None) -> str:
    soon = _soon(jobs)
    entries = [*soon[:MOST_ON_PAPER].entries()]
    totals = jobs.totals()
    return render(
        "plan.html",
        totals=totals,
        headline=headline(jobs, totals),
        effort=effort(totals),
        machines=work.by_machine(totals, entries) if jobs.plan.work else None,
        machine_line=work.machine_line,
        shortages=work.shortages(totals) if jobs.plan.work else [],
        deferral=deferral(totals),
        mismatches=mismatch_sentences(totals),
        group=group,
        work=[entry for entry in entries if entry["action"] in (FAILED, REPLACE)],
        later=[entry for entry in entries if entry["action"] not in (FAILED, REPLACE)],
        left_out=len(soon) - len(entries),
        condition=condition,
        why_it_waits=why_it_waits,
        risk=percent,
        cost=_cost,
    )


def headline(jobs: Jobs, totals: dict[str, Any]) -> str:
    counts = totals["counts"]
    if not (whole := sum(counts[action] for action in (*ACTIONS, DEFERRED))):
        return "No component is in service, so there is nothing to plan."
    when = "At the next downtime" if totals["time"] is None else f"At the downtime of {moment(totals['time'])}"
    when = f"While {jobs.plan.opened} is open" if jobs.plan.opened else when
    count = counts[FAILED] + counts[REPLACE]
    failed = f", of which {counts[FAILED]:,} {'has' if counts[FAILED] == 1 else 'have'} failed" * bool(counts[FAILED])
    return f"{when}, replace {f'{count:,}' if count else 'none'} of {whole:,}{failed}."


def deferral(totals: dict[str, Any]) -> str:
    count, left = totals["counts"][DEFERRED], totals["deferred"]
    if not count:
        return ""
    broken = f" {left['already_failed']:,} of them would stay broken." * bool(left["already_failed"])
    return (
        f"Deferring {count:,} more risks {left['failures_expected']:,.2f} failures before the next downtime, "
        f"at an expected cost of {_cost(left['cost_of_waiting'])}.{broken}"
    )


def mismatch_sentences(totals: dict[str, Any]) -> list[str]:
    def meant(one: dict[str, Any]) -> str:
        return one["component"] + f" (did you mean {' or '.join(one['nearest'])}?)" * bool(one["nearest"])

    kinds = {
        "In the register, but nothing has been sent, so there is no advice": totals.get("unheard"),
        "Not in the register": [*map(meant, totals.get("unlisted", [])[: _MOST_NAMED + 1])],
        "Readings have come, but no part is known to be in the machine": totals.get("machines_without_parts"),
    }
    return [
        f"{what}: {', '.join(names[:_MOST_NAMED])}{', and more' * (len(names) > _MOST_NAMED)}."
        for what, names in kinds.items()
        if names
    ]


def condition(entry: dict[str, Any]) -> str:
    """The last reading in the user's units, or the measure that tells most."""
    level = (entry["last_reading"] or {}).get("level")
    if level is not None:
        return f"level {level:.6g}"
    if entry["threshold"] is not None:
        return f"damage {amount(entry['damage'])} of {amount(entry['threshold'])}"
    return "".join(f"{one['measure']} {one['value']} (usual {one['usual']})" for one in entry["drivers"][:1])


def why_it_waits(entry: dict[str, Any]) -> str:
    """Never its summary, which says to replace it. Without a work list, only the capacity defers a part."""
    if entry.get("why") or entry["action"] != DEFERRED:
        return entry.get("why") or ""
    broken = " It has failed." * (entry["failure_risk"] == 1)
    return f"Leave {entry['component']} for now: it is past the capacity that was asked for.{broken}"


def _cost(value: float) -> str:
    return amount(value) if value >= 1 else f"{round(value, 2):g}"
