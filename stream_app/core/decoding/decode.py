"""Records to inputs: `scan` takes those that it is sure of, and `parse` the rest."""

from collections.abc import Iterator

import numpy as np
import orjson
from numpy.typing import NDArray

from schemas.messages import MOST_RECORD_BYTES
from schemas.rejections import Reason, RejectedError
from stream_app.core.decoding.escapes import with_plain_texts
from stream_app.core.decoding.parse import Message, load, parse
from stream_app.core.decoding.scan import SHORTEST_READING, scan
from stream_app.core.decoding.tokens import OPEN_OBJECT
from stream_app.core.hashing import code_of_text
from stream_app.core.inputs import INPUT, MESSAGE, TEXTS, WHOLE, Inputs
from stream_app.core.records import UNOPENED, Records, as_array, cut

_NOTHING = (0,) * len(MESSAGE)
UNOPENED_BATCH = RejectedError(
    Reason.TOO_LARGE,
    "The compressed batch that ends at this offset is damaged, or expands past 64 MiB, and none of it was read. "
    "Send its records again in smaller batches.",
)


def decode(records: Records, most_plain_bytes: float = np.inf) -> Inputs:
    """An input for each record, or for each element of its array, in order.

    It ends with the record that takes `parse` past so many bytes, since every two of them can be a rejection.
    """
    sizes = records.index["size"]
    items = np.zeros(int(_most_scanned(records).sum()) + 1, INPUT)
    unsure = np.empty(len(records), bool)
    scanned = items[: scan(records.data, records.index, items, unsure)]
    records = Records(with_plain_texts(records.data, scanned), records.index)
    if not unsure.any():
        return Inputs(records.data, scanned)
    count = np.searchsorted(np.cumsum(sizes.clip(0) * unsure), most_plain_bytes) + 1
    plain = decode_plainly(records, np.flatnonzero(unsure[:count]))
    scanned = scanned[: np.searchsorted(scanned["record"], count)]
    places = np.searchsorted(scanned["record"], plain.items["record"])
    opaque = f"V{INPUT.itemsize}"  # numpy copies these whole, and structured elements field by field
    merged = np.insert(scanned.view(opaque), places, plain.items.view(opaque)).view(INPUT)
    return Inputs(plain.data, merged, plain.refusals)


def _most_scanned(records: Records) -> NDArray:
    """How many inputs `scan` can make of each record."""
    sizes = records.index["size"]
    most = np.where(sizes <= MOST_RECORD_BYTES, sizes.clip(0) // SHORTEST_READING, 0)
    may_be_many = np.flatnonzero(most > 1)
    most[may_be_many[records.data[records.index["at"][may_be_many]] == OPEN_OBJECT]] = 1
    return most


def decode_plainly(records: Records, positions: NDArray) -> Inputs:
    """The inputs of the chosen records. Their texts go at the end of a copy of the buffer."""
    data = bytearray(records.data)
    items, refusals = [], {}

    def keep(text: bytes) -> tuple[int, int]:
        data.extend(text)
        return len(data) - len(text), len(text)

    for position, (_, _, at, size, _, stamp_ms) in zip(
        positions.tolist(), records.index[positions].tolist(), strict=True
    ):
        found = [(WHOLE, b"", UNOPENED_BATCH)] if size == UNOPENED else parts(cut(records.data, at, size))
        for element, text, result in found:
            source = (0, stamp_ms / 1000, 0, position, element, *((at, size) if element == WHOLE else keep(text)))
            if isinstance(result, RejectedError):
                refusals[position, element] = result
                items.append((*_NOTHING, *source))
            else:
                spans = [number for name in TEXTS for number in keep(getattr(result, name))]
                optional = result.meter, result.seq and int(result.seq), result.threshold
                numbers = result.time, result.next, result.value, *(number or 0 for number in optional)
                numbers += code_of_text(result.event_id), code_of_text(result.of_id), result.of
                forms = result.kind, result.time_form, result.next_form, result.of_form, result.reporting
                flags = *(number is not None for number in optional), result.placed, result.replayed, result.shared
                items.append((*numbers, *spans, *forms, *flags, *source))
    return Inputs(as_array(data), np.array(items, INPUT), refusals)


def parts(value: bytes | None) -> Iterator[tuple[int, bytes, Message | RejectedError]]:
    """Each message's element number, its bytes if it is in an array, and its meaning."""
    try:
        content = load(value)
        texts = list(map(orjson.dumps, content)) if isinstance(content, list) else None
    except orjson.JSONEncodeError:
        yield WHOLE, b"", RejectedError(Reason.NOT_JSON, "The array is nested too deeply. Send flat objects.")
    except RejectedError as refusal:
        yield WHOLE, b"", _bare(refusal)
    else:
        if texts is None:
            yield WHOLE, b"", _meaning(content)
        else:
            yield from zip(range(len(texts)), texts, map(_meaning, content), strict=True)


def _meaning(fields: object) -> Message | RejectedError:
    try:
        return parse(fields)
    except RejectedError as refusal:
        return _bare(refusal)


def _bare(refusal: RejectedError) -> RejectedError:
    """Without the traceback and cause, which would keep the whole record alive."""
    return RejectedError(refusal.reason, refusal.message)
