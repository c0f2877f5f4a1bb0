"""Getting the local Kafka ready to start, with progress."""

from stream_app.kafka.local.jars import download, missing_jars
from stream_app.kafka.local.java import find_java
from stream_app.reports.terminal import progress, say


def fetch_kafka() -> None:
    if jars := missing_jars():
        find_java()  # Its absence should not have to wait for the download.
        say(f"Downloading Apache Kafka ({len(jars)} jars, up to 43 MB) to {jars[0].path.parent}, once.")
        with progress("Downloading") as show:
            download(jars, show)
