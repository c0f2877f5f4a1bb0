"""One Kafka process, both broker and controller, with its settings, data and log in one directory."""

import re
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from schemas.errors import WearcastError
from stream_app.kafka.local.child_process import ChildProcess
from stream_app.kafka.local.ports import HOST, is_free

CLUSTER_ID = "d2VhcmNhc3QtbG9jYWwtMQ"
START_SECONDS = 180
STOP_SECONDS = 20
# In a short run, Java's optimising compiler costs more than it saves.
BRIEF_RUN = ("-XX:TieredStopAtLevel=1", "-XX:+UseSerialGC")
_STARTED = "Kafka Server started"


@dataclass
class Node:
    id: int
    directory: Path
    ports: Mapping[str, int]  # by listener name
    settings: Mapping[str, object]
    java: Sequence[str]
    format_arguments: Sequence[str] = ()
    process: ChildProcess | None = field(default=None, init=False)
    _log_start: int = field(default=0, init=False)

    @property
    def log(self) -> Path:
        return self.directory / "kafka.log"

    def address(self, listener: str = "PLAINTEXT") -> str:
        return f"{HOST}:{self.ports[listener]}"

    def start(self) -> None:
        """Start, or start again on the same data and ports."""
        self.launch()
        self.wait_until_ready()

    def launch(self) -> None:
        """Start without waiting, as the nodes of a cluster must: none is ready until most are running."""
        for port in self.ports.values():
            if not is_free(port):
                raise WearcastError(f"Port {port} is in use or not allowed. Choose another with --port; 0 picks one.")
        self.directory.mkdir(parents=True, exist_ok=True)
        self.log.touch()
        self._log_start = self.log.stat().st_size
        properties = "".join(f"{key}={value}\n" for key, value in self._all_settings().items())
        (self.directory / "server.properties").write_text(properties)
        if not (self.directory / "data" / "meta.properties").exists():
            self._format()
        self._run("-Xmx1g", "kafka.Kafka", "server.properties")

    def wait_until_ready(self) -> None:
        deadline = time.monotonic() + START_SECONDS
        while _STARTED not in self._log_since_launch():
            if not self.running or time.monotonic() > deadline:
                self.kill()
                raise self._failure()
            time.sleep(0.05)

    @property
    def running(self) -> bool:
        return self.process is not None and self.process.poll() is None

    def wait(self) -> None:
        """Block for as long as it runs. Kafka never ends by itself without a fault, so this raises."""
        if self.process:
            self.process.wait()
        raise self._failure()

    def stop(self) -> None:
        if self.process:
            self.process.end(STOP_SECONDS)

    def kill(self) -> None:
        """As `kill -9`."""
        if self.process:
            self.process.end()

    def _all_settings(self) -> dict[str, object]:
        listeners = ",".join(f"{name}://{self.address(name)}" for name in self.ports)
        return {"node.id": self.id, "listeners": listeners, "log.dirs": "data", **self.settings}

    def _format(self) -> None:
        tool = ["kafka.tools.StorageTool", "format", "-t", CLUSTER_ID, "-c", "server.properties"]
        failed = self._run(*BRIEF_RUN, *tool, *self.format_arguments).wait()
        self.kill()
        if failed:
            raise self._failure()

    def _run(self, *arguments: str) -> ChildProcess:
        with self.log.open("ab") as log:
            command = [*self.java, "-Dlog4j2.level=INFO", "-XX:-UsePerfData", *arguments]
            self.process = ChildProcess(command, cwd=self.directory, stdout=log, stderr=log)
        return self.process

    def _log_since_launch(self) -> str:
        with self.log.open("rb") as log:
            log.seek(self._log_start)
            return log.read().decode(errors="replace")

    def _failure(self) -> WearcastError:
        causes = re.findall(r"[\w.]+(?:Exception|Error): (.+)", self._log_since_launch().rpartition(_STARTED)[2])
        cause = causes[-1].strip().rstrip(".") if causes else "it was killed, or took too long to start"
        return WearcastError(f"The local Kafka is not running: {cause}. With --data, its log is kept as kafka.log.")
