"""The demo's worker and dashboard: the ordinary commands, as child processes."""

import asyncio
import sys
from collections.abc import Coroutine, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import NamedTemporaryFile
from typing import Any

from schemas.errors import WearcastError
from stream_app.kafka.cluster import Cluster
from stream_app.kafka.local.child_process import ChildProcess

CONFIG = Path(__file__).with_name("demo.toml")


@dataclass(frozen=True)
class Service:
    name: str
    process: ChildProcess
    log: Path

    async def line_with(self, text: str) -> str:
        """Wait until it has written one."""
        while not (found := [line for line in self._lines() if text in line]):
            self.check()
            await asyncio.sleep(0.1)
        return found[0]

    def check(self) -> None:
        if self.process.poll() is not None:
            last_words = self._lines()[-1:] or [f"It ended with status {self.process.returncode}."]
            raise WearcastError(f"The demo's {self.name} stopped. {last_words[0]}")

    def _lines(self) -> list[str]:
        return self.log.read_text(errors="replace").split("\n")[:-1]


@contextmanager
def service(cluster: Cluster, name: str, *arguments: str) -> Iterator[Service]:
    options = [f"--config={CONFIG}", f"--broker={cluster.broker}", f"--prefix={cluster.prefix}", *arguments]
    with NamedTemporaryFile(prefix=f"wearcast-{name}-", suffix=".log") as log:
        process = ChildProcess([sys.executable, "-P", "-m", "stream_app.cli", name, *options], stdout=log, stderr=log)
        try:
            yield Service(name, process, Path(log.name))
        finally:
            process.end()


async def beside(work: Coroutine[Any, Any, None], *services: Service) -> None:
    """Do the work, but give up at once if one of the services that it needs ends."""
    task = asyncio.create_task(work)
    try:
        while not (await asyncio.wait([task], timeout=0.2))[0]:
            for needed in services:
                needed.check()
        task.result()
    finally:
        task.cancel()
        await asyncio.wait([task])
