"""Running a command's work on Kafka."""

import asyncio
import logging
import signal
from collections.abc import Coroutine
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import typer
from aiokafka.errors import KafkaError

from schemas.config import Config
from stream_app.config.loading import load_config
from stream_app.history.plant import load_plant
from stream_app.kafka.cluster import Cluster
from stream_app.kafka.connection import check_connection, explain

try:
    from uvloop import run
except ImportError:  # Windows has none
    from asyncio import run  # type: ignore[assignment]

if TYPE_CHECKING:
    from stream_app.core.fleet import Fleet

Result = TypeVar("Result")
_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM)


def configured(
    config: Path | None, broker: str, prefix: str, *, types: bool = False, assets: bool = False
) -> tuple[Config, Cluster]:
    """`types` says whether the configuration must have any, and `assets` whether its register is to be read."""
    settings = (load_plant if assets else load_config)(config, needs_types=types)
    return settings, Cluster(broker, prefix, settings.kafka)


def live_config(path: Path | None, broker: str, prefix: str, *, tries_file: bool = True) -> Config:
    """The plant's newest version, unless the file is one to try out."""
    from stream_app.reports.terminal import say
    from stream_app.worker.versions.following import plant_config

    own, cluster = configured(path, broker, prefix, assets=True)
    config = run_on_kafka(cluster, plant_config(cluster, own, say if tries_file else None))
    return config if config.types else load_plant(path)  # which refuses


def put_into_use(cluster: Cluster, version: int) -> bool:
    """Waits for the workers, and says so if there are none."""
    from stream_app.reports.terminal import say
    from stream_app.worker.versions.applying import until_used

    if not (is_used := run_on_kafka(cluster, until_used(cluster, version), check=False)):
        say(f"No worker is running. They will go by version {version} when they start.")
    return is_used


def live_fleet(config: Config, broker: str, prefix: str) -> "Fleet":
    from stream_app.reports.terminal import say
    from stream_app.worker.live import BEHIND, read_live

    cluster = Cluster(broker, prefix, config.kafka)
    fleet, is_current = run_on_kafka(cluster, read_live(cluster, config))
    if not is_current:
        say(BEHIND)
    return fleet


def run_on_kafka(
    cluster: Cluster, work: Coroutine[Any, Any, Result], *, until_stopped: bool = False, check: bool = True
) -> Result:
    """Check the connection, unless the work does that itself, then do the work. Kafka's errors become one line.

    Ctrl-C and SIGTERM cancel the work. The command then exits with 130, or with 0 if it runs `until_stopped`.
    """
    # aiokafka logs every retry. Unless the command has set up logging, Python would print them all.
    logging.getLogger("aiokafka").addHandler(logging.NullHandler())
    handlers = {number: signal.getsignal(number) for number in _STOP_SIGNALS}
    try:
        return run(_connected(cluster if check else None, work))
    except asyncio.CancelledError:
        raise typer.Exit(0 if until_stopped else 130) from None
    except (KafkaError, TimeoutError) as error:
        raise explain(cluster, error) from error
    finally:
        work.close()
        for number, handler in handlers.items():
            signal.signal(number, handler)


async def _connected(cluster: Cluster | None, work: Coroutine[Any, Any, Result]) -> Result:
    task = asyncio.current_task()
    assert task
    loop = asyncio.get_running_loop()
    for number in _STOP_SIGNALS:
        try:
            loop.add_signal_handler(number, task.cancel)
        except NotImplementedError:  # on Windows
            signal.signal(number, lambda *_: loop.call_soon_threadsafe(task.cancel))
    loop.set_exception_handler(_on_dropped_error)
    if cluster:
        await check_connection(cluster)
    return await work


def _on_dropped_error(loop: asyncio.AbstractEventLoop, context: dict[str, Any]) -> None:
    """aiokafka drops failed futures when it is fenced or cut off, and the work has met that fault itself."""
    if not isinstance(context.get("exception"), KafkaError | OSError):
        loop.default_exception_handler(context)
