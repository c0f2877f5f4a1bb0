from collections import Counter
from typing import TYPE_CHECKING, Annotated, Any

import typer

from stream_app.cli.options import DEFAULT_BROKER, DEFAULT_PREFIX, AsJson, Broker, OptionalConfigFile, Prefix
from stream_app.reports.terminal import print_json, print_table, printable

if TYPE_CHECKING:
    from stream_app.kafka.status import Status

_PROBE = typer.Option("--probe", help="Also try a worker's writes and rights with this login, on a topic of its own.")


def status(
    config: OptionalConfigFile = None,
    broker: Broker = DEFAULT_BROKER,
    prefix: Prefix = DEFAULT_PREFIX,
    as_json: AsJson = False,
    probe: Annotated[bool, _PROBE] = False,
) -> None:
    """Show the brokers, topics, workers, lag and last tick. Exits with 1, and gives remedies, if anything is wrong."""
    from stream_app.cli.kafka_input import configured, run_on_kafka
    from stream_app.kafka.probe import examine

    settings, cluster = configured(config, broker, prefix)
    found = run_on_kafka(cluster, examine(cluster, settings, probing=probe))
    if as_json:
        print_json(found)
    else:
        _show(found)
    raise typer.Exit(1 if found.problems else 0)


def _show(found: "Status") -> None:
    from stream_app.kafka.retention import days

    hosts = ", ".join(f"{count} on {host}" for host, count in Counter(found.workers).items())
    facts = {
        "Brokers": ", ".join(found.brokers) or "unknown",
        "Workers": hosts or "none",
        "Version": str(found.version or "none"),
        "Last tick": _latest(found.last_tick),
        "Last advisory": _latest(found.last_advisory),
        "Last rejection": _latest(found.last_rejection),
    }
    if found.retention and found.retention.ms is not None:
        facts["Readings kept"] = days(found.retention.ms)
    if found.probed:
        facts["Probed"] = ", ".join(found.probed)
    for label, fact in facts.items():
        print(f"{label:<16}{printable(fact)}")
    if found.topics:
        print()
        rows = [(one.name, one.partitions, one.replication, "" if one.lag is None else one.lag) for one in found.topics]
        print_table(("Topic", "Partitions", "Copies", "Lag"), rows)
    print()
    lines = [*(f"Problem: {one}" for one in found.problems), *(f"Warning: {one}" for one in found.warnings)]
    print(printable("\n".join(lines) or "All is well."))


def _latest(record: dict[str, Any] | None) -> str:
    if record is None:
        return "none"
    details = (f"{key} {value}" for key, value in record.items() if value is not None and key != "published")
    return f"{record['published']}  {', '.join(details)}".replace("\n", " ")
