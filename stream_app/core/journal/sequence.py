"""Telling repeats from new inputs by the sender's counter.

The last SEQ_WINDOW numbers may come in any order. Behind them, a number is a repeat if nothing from there back went
missing; otherwise nobody can tell, and it is refused rather than dropped or counted twice.
"""

import numpy as np

from schemas.state import SEQ_WINDOW
from solver.compiled import Struct, inner
from stream_app.core.inputs import Form
from stream_app.core.outcomes import Outcome


@inner
def judge_seq(row: Struct, item: Struct, when: float) -> Outcome:
    """APPLIED if the input is new. Changes nothing, since it may yet be refused and sent again."""
    if not row.sequenced:
        return Outcome.APPLIED
    if _is_from_old_counter(row, item, when):
        if item.seq >= row.old_seq:
            return Outcome.APPLIED
        return _repeat_unless_lost(row, item, when, row.old_seq_lost)
    if item.seq > row.seq or _has_restarted(row, item, when) or _is_missing(row, item.seq):
        return Outcome.APPLIED
    return _repeat_unless_lost(row, item, when, row.seq_lost)


@inner
def note_seq(row: Struct, item: Struct, when: float) -> None:
    """Remember an input that `judge_seq` called new."""
    row.seq_since = min(row.seq_since, when) if row.sequenced else when
    if row.sequenced and _is_from_old_counter(row, item, when):
        row.old_seq_lost = item.seq if item.seq > row.old_seq else row.old_seq_lost
        row.old_seq, row.old_seq_time = item.seq + 1, max(row.old_seq_time, when)
        return
    if not row.sequenced or _has_restarted(row, item, when):
        _restart(row)
    if item.seq <= row.seq:
        _set_missing(row, item.seq, False)
        return
    if item.seq - row.seq > SEQ_WINDOW:
        row.seq_lost = item.seq - SEQ_WINDOW + 1
    for number in range(max(row.seq, item.seq - SEQ_WINDOW) + 1, item.seq + 1):
        if _bit(row, number):  # still that of the number a window earlier
            row.seq_lost = max(row.seq_lost, number - SEQ_WINDOW + 1)
        _set_missing(row, number, number != item.seq)
    row.seq, row.seq_time = item.seq, when


@inner
def _restart(row: Struct) -> None:
    if row.sequenced:
        row.old_seq, row.old_seq_time, row.old_seq_lost = row.seq + 1, row.seq_time, row.seq_lost
        for number in range(max(row.seq - SEQ_WINDOW + 1, 0), row.seq):
            row.old_seq_lost = number + 1 if _bit(row, number) else row.old_seq_lost
    row.sequenced, row.seq, row.seq_lost = True, -1, 0
    for word in range(SEQ_WINDOW // 64):
        row.seq_missing[word] = 0


@inner
def _has_restarted(row: Struct, item: Struct, when: float) -> bool:
    """A low number with a later time. Kafka's timestamp is later on any resend, so then the number must show it."""
    if item.seq > row.seq or when <= row.seq_time:
        return False
    if item.time_form != Form.ABSENT:
        return True
    behind = row.seq - item.seq
    return behind >= SEQ_WINDOW or (item.seq <= 1 and behind > 16 and not _is_missing(row, item.seq))


@inner
def _is_from_old_counter(row: Struct, item: Struct, when: float) -> bool:
    overtaken = item.seq >= row.old_seq and item.seq > row.seq and when < row.seq_time
    return row.old_seq > 0 and (when <= row.old_seq_time or overtaken)


@inner
def _repeat_unless_lost(row: Struct, item: Struct, when: float, lost: int) -> Outcome:
    return Outcome.STALE_SEQ if item.seq < lost or when < row.seq_since else Outcome.REPEAT


@inner
def _is_missing(row: Struct, number: int) -> bool:
    return row.seq - number < SEQ_WINDOW and _bit(row, number)


@inner
def _bit(row: Struct, number: int) -> bool:
    return row.seq_missing[number % SEQ_WINDOW // 64] >> np.uint64(number % 64) & np.uint64(1) != 0


@inner
def _set_missing(row: Struct, number: int, missing: bool) -> None:
    word, bit = number % SEQ_WINDOW // 64, np.uint64(1) << np.uint64(number % 64)
    row.seq_missing[word] = row.seq_missing[word] | bit if missing else row.seq_missing[word] & ~bit
