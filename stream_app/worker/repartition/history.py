"""What the new prefix's inputs get: the history, which counts as applied, and behind it any input that is not."""

from collections.abc import Callable

from aiokafka import TopicPartition

from schemas.errors import WearcastError
from stream_app.kafka.client.fetcher import Fetcher
from stream_app.kafka.deletions import mark_of, read_beginning
from stream_app.kafka.log_reader import LogReader
from stream_app.worker.repartition.origin import Offsets, Origin
from stream_app.worker.repartition.readings import ReadingsCopy
from stream_app.worker.repartition.target import Target, require_no_input


async def copy_history(
    fetcher: Fetcher, origin: Origin, target: Target, is_wanted: bool, report: Callable[[float], None]
) -> Offsets:
    """Gives the offsets at which the new workers begin."""
    tallies, old = target.tallies, origin.cluster.readings
    partitions = [TopicPartition(target.cluster.readings, number) for number in range(target.partitions)]
    if "begin 0" in tallies:  # unread input lies behind the history, which is therefore closed
        return {partition: tallies[f"begin {partition.partition}"] for partition in partitions}
    if not is_wanted:
        if tallies.get("records"):
            raise WearcastError(
                f"An earlier run has copied history to {target.cluster.readings}. Leave out --no-history, or choose "
                "another --to-prefix."
            )
        tallies["history"], begin = 0, await fetcher.starts(partitions)
    else:
        if not tallies.get("records"):
            await require_no_input(fetcher, target.cluster)
            if (beginning := await read_beginning(fetcher, old)).is_cut:
                target.add(target.cluster.readings, mark_of(old, beginning), 0)
                tallies["records"] = 1
        applied = origin.applied_in(old)
        ranges = {
            partition: range(start, applied[partition]) for partition, start in (await fetcher.starts(applied)).items()
        }
        await ReadingsCopy(fetcher, target, len(origin.survey.progress)).copy(ranges, report, are_applied=True)
        await target.commit()
        tallies["history"] = tallies.get("records", 0)
        begin = await _ends_of_copy(fetcher, partitions, tallies["history"])
    if origin.is_stranded:
        tallies |= {f"begin {partition.partition}": offset for partition, offset in begin.items()}
    return begin


async def copy_unread(fetcher: Fetcher, origin: Origin, target: Target) -> Offsets:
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
