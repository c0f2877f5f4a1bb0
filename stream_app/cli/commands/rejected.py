from typing import Annotated, Any, Literal

import typer

from schemas.rejections import Reason
from stream_app.cli.options import DEFAULT_BROKER, DEFAULT_PREFIX, AsJson, Broker, OptionalConfigFile, Prefix
from stream_app.reports.terminal import print_json, print_table, printable, say


def rejected(
    reason: Annotated[list[Reason] | None, typer.Option(metavar="CODE", help="Only this reason. Repeatable.")] = None,
    examples: Annotated[int, typer.Option(min=0, help="How many of the newest to show for each reason.")] = 3,
    resend: Annotated[bool, typer.Option("--resend", help="Send them again, after a fix. Each goes once.")] = False,
    old: Annotated[Literal["send", "skip"] | None, typer.Option(help="What to do with those over a week old.")] = None,
    config: OptionalConfigFile = None,
    broker: Broker = DEFAULT_BROKER,
    prefix: Prefix = DEFAULT_PREFIX,
    as_json: AsJson = False,
) -> None:
    """Summarise the rejected records by reason, with examples, or send them again."""
    from stream_app.cli.kafka_input import configured, run_on_kafka
    from stream_app.sources.rejected.resend import resend as send_again
    from stream_app.sources.rejected.summary import summarise

    settings, cluster = configured(config, broker, prefix)
    if resend:
        fates = run_on_kafka(cluster, send_again(cluster, settings, reason or (), old))
        if as_json:
            print_json({fate.name.lower(): count for fate, count in fates.items()})
        else:
            print(
                "\n".join(f"{count:,} {fate.value}." for fate, count in fates.items()) or "Nothing waits to be resent."
            )
        return
    summary = run_on_kafka(cluster, summarise(cluster, reason or (), examples))
    if as_json:
        print_json(summary)
    elif summary:
        _print_summary(summary)
    else:
        say(f"{cluster.rejected} holds no rejected records{' of that reason' if reason else ''}.")


def _print_summary(summary: list[dict[str, Any]]) -> None:
    columns = ("reason", "waiting", "resent", "first", "last")
    print_table(columns, ([tally[column] for column in columns] for tally in summary))
    for tally in summary:
        if tally["examples"]:
            print(f"\n{tally['reason']}")
        for example in tally["examples"]:
            print(printable(f"  {example['origin']}: {example['message']}"))
            print(printable(f"    {' '.join((example['value'] or '(no value)').split())[:200]}"))
