"""What a component's silence means: that nothing has changed, or that its sensor is offline.

The latest word holds, by Kafka's timestamps. A sensor's own times won't do: a death has none, and a level that is
restated after one keeps the time of its last change.
"""

from schemas.messages import Kind, Reporting
from solver.compiled import Struct, inner
from stream_app.core.outcomes import Outcome
from stream_app.core.state.rows import Row


@inner
def is_bare(item: Struct) -> bool:
    return item.reporting != 0 and item.kind == Kind.MEASURES and not (item.measures_size or item.has_meter)


@inner
def note_reporting(row: Row, item: Struct) -> bool:
    """Once an input has its outcome. Gives whether the row has changed."""
    is_heard = item.kind <= Kind.MEASURES and item.outcome != Outcome.PASSED_OVER and item.stamp >= row.reported
    if not (is_heard and (item.reporting or row.reporting)):
        return False
    is_taken = item.outcome in (Outcome.APPLIED.value, Outcome.REPEAT.value)  # else the last level no longer holds
    row.reporting, row.reported = item.reporting if is_taken else Reporting.UNSAID.value, item.stamp
    return True
