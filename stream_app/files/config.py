"""Reading the configuration file."""

import tomllib
from pathlib import Path

from schemas.config import Config


def load_config(path: Path | None, *, needs_types: bool = True) -> Config:
    return Config.model_validate(tomllib.loads(path.read_text())) if path else Config()
