from typing import Annotated

import typer

from stream_app.cli.options import (
    DEFAULT_BROKER,
    DEFAULT_PREFIX,
    AsJson,
    Broker,
    OptionalConfigFile,
    Prefix,
    time_given,
)

_AT = typer.Option(metavar="TIME", help="The advisory that stood then. By default the latest.")


def why(
    component: Annotated[str, typer.Argument(metavar="COMPONENT", help="Its id.")],
    at: Annotated[str | None, _AT] = None,
    config: OptionalConfigFile = None,
    broker: Broker = DEFAULT_BROKER,
    prefix: Prefix = DEFAULT_PREFIX,
    as_json: AsJson = False,
) -> None:
    """Show an advisory with its version and model, the readings behind it, and who logged what."""
    from stream_app.cli.kafka_input import configured, run_on_kafka
    from stream_app.logbook.advised import TimeBound
    from stream_app.logbook.why import why as answer
    from stream_app.reports.terminal import print_json
    from stream_app.reports.why import print_why

    moment = TimeBound.given(time_given(at), "--at", is_end=True)
    settings, cluster = configured(config, broker, prefix)
    (print_json if as_json else print_why)(run_on_kafka(cluster, answer(cluster, settings, component, moment)))
