"""The records of the config topic. Whatever a release has written, every later one must open.

The topic is compacted and no key is used twice for different things, so Kafka keeps all of it for good.

    key                 value
    content DIGEST      a piece of a version's content: the zlib of JSON, with SHARED_KEYS and `register`
    version N NONCE     a Version, after all of its pieces. Of several with one number, the first counts.
    start               the `content` of the file that a worker last started with and put into use
"""

from typing import Literal

from pydantic import BaseModel

CONFIG_TOPIC_FORMAT = 1
CONTENT_PREFIX, VERSION_PREFIX, START_KEY = b"content ", b"version ", b"start"
SHARED_KEYS = ("types", "schedule", "work")  # with the register. Secrets are only ever named in other sections.
VERSION_FIELD = "wearcast.version"  # last in the copy of a tick: every partition answers it by this version
VERSION_HEADER = "version"  # on a downtime's record
VERSION_NOTE = "version "  # and the number, on the offsets that a partition commits

How = Literal["start", "apply", "refit"]


class Version(BaseModel):
    format: int = CONFIG_TOPIC_FORMAT
    version: int
    time: str
    how: str  # a How
    by: str | None
    changes: list[str]
    models: dict[str, str]  # each type's hash, as in its advisories
    content: str  # a digest
    pieces: list[str]
