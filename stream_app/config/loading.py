"""Reading the configuration file."""

import re
import tomllib
from pathlib import Path
from typing import Any

from schemas.config import Config
from schemas.errors import WearcastError
from stream_app.config.validation import validated
from stream_app.config.work_checks import check_work
from stream_app.encodings import decode

MOST_CONFIG_BYTES = 16 << 20
_SECRETS = r"(?i)password|secret|token|://.*@|query|\bselect\b"
_HINTS = {
    r"[“”„\u2018\u2019]": 'Use straight quotes (").',
    r"[\xa0\u200b\u202f]": "It holds a non-breaking or invisible space; type the line again.",
    r"=\s*-?\d+,\d": "Write numbers with a decimal point and no thousands separator.",
    r'"[^"]*\\': "Put a Windows path in single quotes.",
    r"=\s*\d*[A-Za-z]": "Put text in quotes.",
}


def load_config(path: Path | None, *, needs_types: bool = True) -> Config:
    """The configuration, or a WearcastError that lists every mistake in it."""
    config = _validate(_parse(path), path) if path else Config()
    if needs_types and not config.types:
        cause = f"{path} has no [types.NAME] section" if path else "This command needs a configuration (-c FILE)"
        raise WearcastError(f"{cause}. `wearcast calibrate` writes one from a history.")
    return config


def _parse(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            content = file.read(MOST_CONFIG_BYTES + 1)
        if len(content) > MOST_CONFIG_BYTES:
            raise WearcastError(f"{path} is over {MOST_CONFIG_BYTES >> 20} MiB, too large for a configuration.")
        text = decode(content).rstrip("\x1a")
        return tomllib.loads(text)
    except OSError as error:
        raise WearcastError(f"Cannot read the configuration {path}: {error.strerror}.") from None
    except UnicodeError:
        raise WearcastError(f"{path} is not text that can be read. Save the configuration as UTF-8.") from None
    except (ValueError, RecursionError) as error:
        raise WearcastError(f"{path} is not valid TOML: {error}.{_faulty_line(text, str(error))}") from None


def _faulty_line(text: str, complaint: str) -> str:
    place = re.search(r"at line (\d+)", complaint)
    if not place:
        return ""
    line = text.split("\n")[int(place[1]) - 1][:200]
    hint = next((hint for pattern, hint in _HINTS.items() if re.search(pattern, line)), "")
    return f" {hint}".rstrip() if re.search(_SECRETS, line) else f"\n    {line}\n{hint}".rstrip()


def _validate(settings: dict[str, Any], path: Path) -> Config:
    known = Config().version
    if settings.get("version", known) != known:
        raise WearcastError(
            f"{path}: version: this wearcast reads version {known} of the configuration, not {settings['version']!r}. "
            "Upgrade wearcast, or run calibrate again."
        )
    if isinstance(assets := settings.get("assets"), dict) or "://" in str(assets):
        raise WearcastError(
            f"{path}: assets: must name a file. For a database, that is a .sql file with the query, "
            "whose first line is `-- database: URL`."
        )
    check_work(config := validated(Config, settings, origin=path), path)
    return config
