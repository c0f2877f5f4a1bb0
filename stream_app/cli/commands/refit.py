from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Annotated

import typer

from schemas.errors import WearcastError
from stream_app.cli.history_input import HistoryInput, reads_history
from stream_app.cli.options import DEFAULT_BROKER, DEFAULT_PREFIX, AsJson, Broker, OptionalConfigFile, Prefix
from stream_app.reports.terminal import print_json, printable, progress, say

if TYPE_CHECKING:
    from schemas.config import Config
    from stream_app.history.history import History
    from stream_app.kafka.cluster import Cluster

_APPLY = typer.Option("--apply", help="Put the models that are clearly better into use. Else it only tells.")
_OUTPUT = typer.Option("--output", "-o", metavar="FILE", help="Also write those types into this configuration.")
# The doubts' own remedies are written for `calibrate`, and for files that can be edited.
_REMEDY = (
    "`refit` has no flags for a type's keys, such as `new_level`: edit the configuration, and run `wearcast apply`. "
    "`wearcast export` writes the kept readings with these line numbers. `accept` in [columns] settles a doubt."
)


@reads_history
def refit(
    recorded: HistoryInput = HistoryInput([], {}),  # noqa: B008
    *,
    config: OptionalConfigFile = None,
    applies: Annotated[bool, _APPLY] = False,
    name: Annotated[str | None, typer.Option("--type", metavar="NAME", help="Only this type.")] = None,
    output: Annotated[Path | None, _OUTPUT] = None,
    broker: Broker = DEFAULT_BROKER,
    prefix: Prefix = DEFAULT_PREFIX,
    as_json: AsJson = False,
) -> None:
    """Fit the models again on the kept history and any older files, and tell whether they are better."""
    from schemas.type_costs import WORK_KEYS
    from stream_app.cli.kafka_input import configured, put_into_use, run_on_kafka
    from stream_app.config.saving import check_destination, save_config
    from stream_app.config.writing import as_toml
    from stream_app.history.refit import NOTHING_KEPT, judge_types, models_since
    from stream_app.kafka.versions import read_versions, require_versions
    from stream_app.reports.refit import decision
    from stream_app.worker.versions import applying

    if output:
        check_destination(output, recorded.files)
    own, cluster = configured(config, broker, prefix, assets=True)
    topic = run_on_kafka(cluster, (require_versions if applies else read_versions)(cluster))
    present, since = (topic.config(topic.newest, own), models_since(topic)) if topic and topic.versions else (own, {})
    if not present.types or name not in (None, *present.types):
        known = f"The types are: {', '.join(present.types)}." if present.types else "Start a worker, or give -c FILE."
        raise WearcastError(f"There is no type {f'{name!r} ' * bool(name)}to refit. {known}")
    names = [name] if name else [*present.types]
    with progress("Fitting") as advance:
        history = _kept_history(recorded, cluster, present)
        judged = judge_types(history, present, names, since, advance) if history else dict.fromkeys(names, NOTHING_KEPT)
    decisions = {one: decision(one, present.types[one], judged[one]) for one in names}
    better = {one: found.part_type for one, found in judged.items() if found.finding == "better" and found.part_type}
    for told in () if as_json else decisions.values():
        print(printable("\n  ".join([told["summary"], *told["reasons"]])), flush=True)
    if output and better:
        left_out = set(WORK_KEYS) if output.exists() else None  # the file's own stay
        keys = {
            one: new.model_dump(mode="json", exclude_defaults=True, exclude=left_out) for one, new in better.items()
        }
        say("\n".join(save_config(output, as_toml({"types": keys}))))
    version = None
    if applies and better and topic:
        applying.check(topic, new_config := present.model_copy(update={"types": present.types | better}))
        remarks = [" ".join([decisions[one]["summary"], *decisions[one]["reasons"]]) for one in better]
        version = run_on_kafka(cluster, applying.publish(cluster, topic, new_config, "refit", remarks)).version
        if put_into_use(cluster, version) and not as_json:
            print(f"Version {version} is in use. `wearcast apply --version {version - 1}` goes back.")
    if as_json:
        print_json({"applied": version is not None, "version": version, "types": decisions})
    elif version is None:
        print("Nothing was applied." + " Pass --apply to put that into use." * bool(better))


def _kept_history(recorded: HistoryInput, cluster: "Cluster", config: "Config") -> "History | None":
    """The readings topic, after any older files. None if there is nothing at all."""
    from stream_app.cli.kafka_input import run_on_kafka
    from stream_app.history.export import export
    from stream_app.history.export_span import Span, coverage

    with TemporaryDirectory(prefix="wearcast-refit-") as folder:
        with (path := Path(folder, f"{cluster.readings}.jsonl")).open("wb") as out:
            run_on_kafka(cluster, export(cluster, config, out, lambda share: None, span := Span(config)), check=False)
        for sentence in run_on_kafka(cluster, coverage(cluster, None, span), check=False):
            say(sentence)
        if not (span or recorded.paths or recorded.lists):
            return None
        return read_kept(recorded, path if span else None, config)


def read_kept(recorded: HistoryInput, export: Path | None, config: "Config") -> "History":
    """The user's older files and an export of the readings, as one checked history."""
    from stream_app.history.checks.checking import checked
    from stream_app.history.refit import without_overlap

    recorded = replace(recorded, paths=[*recorded.paths, *filter(None, [export])])
    history, account = recorded.unchecked(config, config.on_calendar)
    history = checked(without_overlap(history, str(export)), account, config.types, fitting=True)
    try:
        account.tell(say)
    except WearcastError as doubts:
        raise WearcastError(f"{doubts}\n{_REMEDY}") from None
    return history
