"""What all of a worker's parts share."""

from dataclasses import dataclass

from faust.types import ChannelT

from stream_app.kafka.client.application import Application, PartitionedTable
from stream_app.kafka.cluster import Cluster
from stream_app.sources.birth_log import BirthLog
from stream_app.sources.reader import Readers
from stream_app.worker.bookmarks import SharedBookmarks
from stream_app.worker.metrics import Metrics
from stream_app.worker.stalls import Stalls
from stream_app.worker.versions.switching import Versions


@dataclass(frozen=True)
class Context:
    cluster: Cluster
    versions: Versions
    partition_counts: dict[str, int]  # each topic's count of partitions
    readers: Readers  # of the sources
    births: BirthLog
    app: Application
    components: PartitionedTable
    downtimes: ChannelT  # from `learn` to `decide`
    bookmarks: SharedBookmarks
    metrics: Metrics
    stalls: Stalls

    @property
    def partitions(self) -> int:
        return self.partition_counts[self.cluster.readings]
