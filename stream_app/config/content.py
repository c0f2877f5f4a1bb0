"""What a version holds: the part of a configuration that the whole plant shares, as plain values."""

import hashlib
from dataclasses import asdict
from typing import Any

import orjson

from schemas.config import Config
from schemas.errors import WearcastError
from schemas.register import Asset, Register
from schemas.versions import SHARED_KEYS
from stream_app.config.validation import validated

Content = dict[str, Any]


def content_of(config: Config) -> Content:
    """From the checked values and not from the file, whose comments may hold anything."""
    content = config.model_dump(mode="json", include=set(SHARED_KEYS), exclude_defaults=True)
    rows = {"parts": config.plant.parts, "machines": config.plant.machines}
    register = {kind: {name: _cells(asset) for name, asset in own.items()} for kind, own in rows.items()}
    return content | ({"register": register} if config.plant else {})


def with_content(config: Config, content: Content) -> Config:
    """The configuration's own logins, sources and receivers, with all else from the content."""
    shared = validated(Config, {key: value for key, value in content.items() if key != "register"})
    try:
        rows = content.get("register", {}).items()
        register = Register(**{kind: {name: Asset(**cells) for name, cells in own.items()} for kind, own in rows})
    except TypeError:
        raise WearcastError("The register has a column that is not known.") from None
    changes = {key: getattr(shared, key) for key in SHARED_KEYS} | {"assets": None}
    return config.model_copy(update=changes).with_plant(register)


def digest(values: Any) -> str:
    """The order of keys has no say in it."""
    return hashlib.sha256(orjson.dumps(values, option=orjson.OPT_SORT_KEYS)).hexdigest()[:16]


def sources_digest(config: Config) -> str:
    """Of what a worker reads only from its own file. Where its logins are kept may differ from host to host."""
    return digest([one.model_dump(mode="json", exclude_defaults=True) for one in config.sources if one.topic])[:8]


def _cells(asset: Asset) -> dict[str, Any]:
    return {name: value for name, value in asdict(asset).items() if value not in (None, {})}
