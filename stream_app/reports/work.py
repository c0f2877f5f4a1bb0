"""What a plant's work list adds to a plan's report: the jobs by machine, what waits, and the orders."""

from typing import Any

from stream_app.reports.terminal import print_table, printable
from stream_app.reports.wording import amount, moment

Entry = dict[str, Any]


def by_machine(totals: dict[str, Any], entries: list[Entry]) -> list[dict[str, Any]]:
    """Each of `machines` with its `jobs`, as far as those are among the entries."""
    places = {entry["component"]: place for place, entry in enumerate(entries)}
    found = [
        machine
        | {"jobs": [entries[place] for place in sorted(places[one] for one in machine["components"] if one in places)]}
        for machine in totals["machines"]
    ]
    return [machine for machine in found if machine["jobs"]]


def hours_text(hours: float) -> str:
    return f"{hours:,g} hour{'s' * (hours != 1)}"


def machine_line(machine: dict[str, Any]) -> str:
    setup = f", with a set-up of {amount(machine['setup_cost'])}" * bool(machine["setup_cost"])
    return f"{hours_text(machine['hours'])}, {amount(machine['cost'])}{setup}"


def effort(totals: dict[str, Any]) -> str:
    """In all, and beside deciding part by part."""
    count, saving = len(totals["machines"]), totals["saving"]
    opened = f"{count:,} machine{'s' * (count != 1)}"
    work = f"The work, on {opened}, takes {hours_text(totals['hours'])} and costs {amount(totals['cost'])}."
    saved = f"In the long run this list saves about {amount(saving)} over deciding part by part."
    return " ".join([work] * bool(count) + [saved] * bool(saving))


def shortages(totals: dict[str, Any]) -> list[str]:
    return [
        f"Spares of {one['type']} may run out before a new order can come: {min(one['risk'], 0.99):.0%} risk."
        for one in totals["shortages"]
    ]


def print_work(totals: dict[str, Any], entries: list[Entry], marks: dict[str, str]) -> None:
    """`marks` has each component's footnotes."""

    def print_job(entry: Entry) -> None:
        print(printable(f"  {entry['why']} {marks[entry['component']]}".rstrip().replace("\n", "\\n")))

    for machine in by_machine(totals, entries):
        title = " · ".join(filter(None, (machine["machine"], machine["group"]))).replace("\n", "\\n")
        print(printable(f"\n{title}: {machine_line(machine)}"))
        for entry in machine["jobs"]:
            print_job(entry)
    if waiting := [entry for entry in entries if entry["action"] == "deferred"]:
        print("\nWaiting")
        for entry in waiting:
            print_job(entry | {"why": f"{entry['component']}: {entry['why']}"})


def print_orders(totals: dict[str, Any]) -> None:
    if orders := totals["orders"]:
        print()
        rows = ((moment(one["order_by"]), one["type"], one["count"], moment(one["needed_by"])) for one in orders)
        print_table(("Order by", "Type", "Count", "Needed by"), rows)
    for sentence in shortages(totals):
        print(printable(sentence))
