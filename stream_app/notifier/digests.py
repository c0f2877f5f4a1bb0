"""Names that are the same in every run."""

import hashlib

import orjson


def digest(*parts: object) -> str:
    return hashlib.blake2s(orjson.dumps(parts), digest_size=16).hexdigest()
