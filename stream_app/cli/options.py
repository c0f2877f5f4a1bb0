"""Options that several commands share."""

from contextlib import suppress
from pathlib import Path
from typing import Annotated

import orjson
import typer

DEFAULT_BROKER = "localhost:9092"
DEFAULT_PREFIX = "wearcast"

_config = typer.Option("--config", "-c", envvar="WEARCAST_CONFIG", metavar="FILE", help="The configuration.")
ConfigFile = Annotated[Path, _config]
OptionalConfigFile = Annotated[Path | None, _config]
Broker = Annotated[str, typer.Option(envvar="WEARCAST_BROKER", metavar="HOST:PORT", help="Kafka's address.")]
Prefix = Annotated[str, typer.Option(envvar="WEARCAST_PREFIX", help="The topics' prefix and the consumer group.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON, for programs.")]
AsCsv = Annotated[bool, typer.Option("--csv", help="Print CSV that opens safely in a spreadsheet.")]
Seed = Annotated[int, typer.Option(min=0, help="The same seed gives the same result.")]


def time_given(text: str | None) -> str | float | None:
    """As a message has it: a number if it is one."""
    with suppress(orjson.JSONDecodeError):
        if text and type(number := orjson.loads(text)) in (int, float):
            return number
    return text


def place_flags(config: Path | None, broker: str, prefix: str) -> list[str]:
    """With which another command reaches the same plant, from any folder and whatever its environment."""
    return [*([f"--config={config.resolve()}"] if config else []), f"--broker={broker}", f"--prefix={prefix}"]
