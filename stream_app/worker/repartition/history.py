"""What the new prefix's inputs get: the history, which counts as applied, and behind it any input that is not."""

from collections.abc import Callable

from aiokafka import TopicPartition

from schemas.errors import WearcastError
from stream_app.kafka.client.fetcher import Fetcher
from stream_app.kafka.deletions import first_record, mark_of, marked_loss, read_beginning
from stream_app.kafka.log_reader import LogReader
from stream_app.worker.repartition.origin import Offsets, OldPrefix
from stream_app.worker.repartition.readings import ReadingsCopy
from stream_app.worker.repartition.target import Target, require_no_input


async def copy_history(
    fetcher: Fetcher, origin: OldPrefix, target: Target, is_wanted: bool, report: Callable[[float], None]
) -> Offsets:
    """Gives the offsets at which the new workers begin."""
    tallies = target.tallies
    partitions = [TopicPartition(target.cluster.readings, number) for number in range(target.partitions)]
    if "begin 0" in tallies:  # unread input lies behind the history, which is therefore closed
        return {partition: tallies[f"begin {partition.partition}"] for partition in partitions}
    if is_wanted:
        await _copy_applied(fetcher, origin, target, report)
        begin = await _ends_of_copy(fetcher, partitions, tallies.get("records", 0))
    else:
        begin = await _leave_behind(fetcher, origin, target, partitions)
    tallies["history"] = tallies.get("records", 0)
    if origin.is_stranded:
        tallies |= {f"begin {partition.partition}": offset for partition, offset in begin.items()}
    return begin


async def copy_unread(fetcher: Fetcher, origin: OldPrefix, target: Target) -> Offsets:
    """For a prefix on which no worker can run any more. Gives how far each input has been copied."""
    old, applied = origin.cluster, origin.applied_in(origin.cluster.readings)
    copied = await fetcher.ends(applied)
    ranges = {partition: range(start, copied[partition]) for partition, start in applied.items()}
    await ReadingsCopy(fetcher, target, len(origin.survey.progress)).copy(ranges, lambda share: None, are_applied=False)
    for partition, start in origin.applied_in(old.ticks).items():
        name = "{}/{}".format(*partition)
        log = LogReader(partition, target.tallies.get(name, start))
        async for records in log.catch_up(fetcher):
            target.add(target.cluster.ticks, records, 0)
            target.tallies[name] = int(records.index["offset"][-1]) + 1
            await target.commit_if_full()
        copied[partition] = log.position
    return copied


async def _copy_applied(fetcher: Fetcher, origin: OldPrefix, target: Target, report: Callable[[float], None]) -> None:
    applied = origin.applied_in(origin.cluster.readings)
    if not target.tallies.get("records"):
        await require_no_input(fetcher, target.cluster)
        beginning = await read_beginning(fetcher, origin.cluster.readings)
        if beginning.loss:
            target.add(target.cluster.readings, mark_of(beginning.loss, beginning.whole_from_ms), 0)
            target.tallies["records"] = 1
    ranges = {one: range(start, applied[one]) for one, start in (await fetcher.starts(applied)).items()}
    await ReadingsCopy(fetcher, target, len(origin.survey.progress)).copy(ranges, report, are_applied=True)
    await target.commit()


async def _leave_behind(
    fetcher: Fetcher, origin: OldPrefix, target: Target, partitions: list[TopicPartition]
) -> Offsets:
    """Whatever producers have already sent to the new prefix is then read from its start."""
    topic, begin = target.cluster.readings, await fetcher.starts(partitions)
    if target.tallies.get("records"):
        raise WearcastError(
            f"An earlier run has copied history to {topic}. Leave out --no-history, or choose another --to-prefix."
        )
    if not await first_record(fetcher, partitions[0], wait=True):
        target.add(topic, mark_of(f"`repartition --no-history` left older records in {origin.cluster.readings}"), 0)
        await target.commit()
    if (first := await first_record(fetcher, partitions[0], wait=True)) and marked_loss(first):
        begin[partitions[0]] = int(first.index["offset"][0]) + 1
    return begin


async def _ends_of_copy(fetcher: Fetcher, partitions: list[TopicPartition], written: int) -> Offsets:
    """The records are counted, since anybody else's among ours would pass for applied."""
    logs, found = {partition: LogReader(partition) for partition in partitions}, 0
    for log in logs.values():
        async for records in log.catch_up(fetcher):
            found += len(records)
    if found != written:
        raise WearcastError(
            f"{partitions[0].topic} holds {found:,} records, where {written:,} were copied. Stop whatever sends to it "
            "or deletes from it, and run this again with another --to-prefix. Then send that input again."
        )
    return {partition: log.position for partition, log in logs.items()}
