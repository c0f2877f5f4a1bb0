from typing import Annotated

import typer

from schemas.errors import WearcastError
from stream_app.cli.options import DEFAULT_BROKER, DEFAULT_PREFIX, AsJson, Broker, OptionalConfigFile, Prefix
from stream_app.reports.terminal import print_json, printable, say

_VERSION = typer.Option(min=1, metavar="N", help="Go back to this version, in place of the file.")


def apply(
    config: OptionalConfigFile = None,
    version: Annotated[int | None, _VERSION] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only check it, and say what would change.")] = False,
    broker: Broker = DEFAULT_BROKER,
    prefix: Prefix = DEFAULT_PREFIX,
    as_json: AsJson = False,
) -> None:
    """Give the running plant new types, register, schedule or crews. Returns once the workers use them."""
    from stream_app.cli.kafka_input import configured, put_into_use, run_on_kafka
    from stream_app.kafka.versions import require_versions
    from stream_app.worker.versions import applying

    if not (config or version):
        raise WearcastError("Name the file to apply with -c FILE, or an earlier version with --version N.")
    settings, cluster = configured(config, broker, prefix, types=not version, assets=not version)
    topic, remarks = run_on_kafka(cluster, require_versions(cluster)), []
    if version:
        settings, remarks = topic.config(version, settings), [f"Back to version {version}."]
    applying.check(topic, settings)
    changes, number = topic.changes_to(settings), topic.newest
    is_new = number not in topic.numbers_of(settings)
    workers = [] if version else run_on_kafka(cluster, applying.workers(cluster), check=False)
    if odd := applying.with_other_sources(workers, settings):
        say(f"The file's [[sources]] are no part of a version. To use them, restart {', '.join(map(str, odd))}.")
    if is_new and not dry_run:
        number = run_on_kafka(
            cluster, applying.publish(cluster, topic, settings, "apply", remarks), check=False
        ).version
    if not as_json:
        print(
            printable("\n".join(changes) if is_new else f"Nothing changes: version {number} is just that."), flush=True
        )
    is_used = not dry_run and put_into_use(cluster, number)
    if as_json:
        print_json({"version": number, "published": is_new and not dry_run, "in_use": is_used, "changes": changes})
    elif dry_run and is_new:
        print(f"That would be version {number + 1}. Nothing was applied.")
    elif is_used and is_new:
        print(f"Version {number} is in use.")
