"""A mapping, made ready for batches of records."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from schemas.sources import Source
from stream_app.core.decoding.tokens import UNSURE
from stream_app.core.records import Records, as_array
from stream_app.sources.scanning.answers import answer_since, make_room
from stream_app.sources.scanning.plan import ScanPlan
from stream_app.sources.scanning.scan import scan
from stream_app.sources.scanning.workspace import MESSAGES_AT


class Scanner:
    """For one thread. It remembers answers from batch to batch, which changes its speed and never its result."""

    def __init__(self, sources: Iterable[Source], topic: str) -> None:
        plan = ScanPlan(sources, topic)
        self._questions, self._workspace = plan.questions, plan.workspace()

    def messages(self, records: Records, headed: Records) -> tuple[Records, NDArray]:
        """Those of the records that it is sure of, and for each record their count, or else UNSURE."""
        workspace, counts = self._workspace, np.full(len(records), UNSURE)
        if workspace is None:
            return Records.of([], []), counts
        text = as_array(workspace["text"][0].data)
        given = records.data, np.ascontiguousarray(records.index), headed.data, np.ascontiguousarray(headed.index)
        make_room(workspace)
        has_learnt = True
        while has_learnt:
            known = workspace["answer_count"].item()
            scan(text, workspace, *given, counts)
            has_learnt = answer_since(known, workspace, self._questions)
        index = workspace["messages"][0, : workspace["message_count"].item()].copy()
        index["key_at"] -= MESSAGES_AT
        index["at"] -= MESSAGES_AT
        return Records(as_array(text[MESSAGES_AT : workspace["message_to"].item()].tobytes()), index), counts
