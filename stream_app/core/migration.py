"""Reading stored records of every format version up to ours, and refusing the rest without harming them."""

from collections.abc import Iterator

import numpy as np
from numpy.lib.recfunctions import require_fields
from numpy.typing import NDArray

from schemas.errors import WearcastError
from schemas.state import FORMAT_VERSION, LAYOUTS, Layouts
from stream_app.core.records import Records


def by_version(records: Records) -> Iterator[tuple[Layouts, Records]]:
    """Runs of records of one version, in their order, each with that version's layouts."""
    versions, has_value = np.full(len(records), FORMAT_VERSION), records.index["size"] > 0
    versions[has_value] = records.data[records.index["at"][has_value]]
    starts = np.flatnonzero(np.diff(versions, prepend=-1)).tolist()
    for start, stop in zip(starts, [*starts[1:], len(records)], strict=False):
        run, version = records[start:stop], int(versions[start])
        if version not in LAYOUTS:
            key, _ = next(iter(run))
            raise from_newer(key, f"has format version {version}") if version > FORMAT_VERSION else damaged(key)
        yield LAYOUTS[version], run


def migrated(stored: NDArray, layout: np.dtype) -> NDArray:
    """In today's layout. Fields go by their names, and new ones are 0. A field that changes its meaning is set here."""
    return stored if stored.dtype == layout else require_fields(stored, layout)


def from_newer(key: bytes | None, sign: str) -> WearcastError:
    return WearcastError(
        f"The state topic's record for {key!r} {sign}, so a newer wearcast wrote it; this one writes version "
        f"{FORMAT_VERSION}. Upgrade this worker, or whichever command this is. Nothing is lost: leave the record alone."
    )


def damaged(key: bytes | None) -> WearcastError:
    return WearcastError(
        f"The state topic's record for {key!r} is not one that wearcast wrote. Stop whatever else writes to that "
        "topic. Then write that key's previous record again, or replay the history under another --prefix."
    )
