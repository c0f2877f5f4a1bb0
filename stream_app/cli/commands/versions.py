import sys
from typing import Annotated

import typer

from stream_app.cli.options import DEFAULT_BROKER, DEFAULT_PREFIX, AsJson, Broker, OptionalConfigFile, Prefix
from stream_app.reports.terminal import print_json, printable, say

_SHOW = typer.Option(min=1, metavar="N", help="Print this version as TOML, or with --json also its register.")


def versions(
    show: Annotated[int | None, _SHOW] = None,
    config: OptionalConfigFile = None,
    broker: Broker = DEFAULT_BROKER,
    prefix: Prefix = DEFAULT_PREFIX,
    as_json: AsJson = False,
) -> None:
    """List each version of the plant's configuration, with its time, its changes and its types' model hashes."""
    from stream_app.cli.kafka_input import configured, run_on_kafka
    from stream_app.config.writing import as_toml
    from stream_app.kafka.versions import require_versions
    from stream_app.reports.versions import described, version_lines

    _, cluster = configured(config, broker, prefix)
    topic = run_on_kafka(cluster, require_versions(cluster))
    if show is None:
        if as_json:
            print_json([*map(described, topic.versions.values())])
        else:
            print(printable("\n".join(line for one in topic.versions.values() for line in version_lines(one))))
    elif as_json:
        print_json(described(topic.version(show)) | topic.content(show))
    else:
        if (content := topic.content(show)).pop("register", None):
            say(f"It also has a register, which --json shows, and which `wearcast apply --version {show}` brings back.")
        sys.stdout.write(as_toml(content))
