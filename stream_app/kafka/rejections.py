"""A rejection as a record of the rejected topic, always small enough to be written."""

from collections.abc import Sequence

from stream_app.core.output import Rejection
from stream_app.kafka.client.transactions import Headed

# Together they stay within the 1 MiB that a topic takes by default.
MOST_VALUE_BYTES, MOST_KEY_BYTES, MOST_HEADER_BYTES = 1_000_000, 16_384, 16_384


def rejection_record(rejection: Rejection, origin: str, own_headers: Sequence[tuple[str, bytes | None]]) -> Headed:
    key, value = rejection.key, rejection.value
    size = len(key or b"") + len(value or b"")
    key, value = key and key[:MOST_KEY_BYTES], value and value[:MOST_VALUE_BYTES]
    facts = {
        "reason": rejection.reason.value,
        "message": rejection.message[:1000],
        "origin": origin,
        "timestamp": rejection.stamp_ms,
        "element": rejection.element,
        "truncated": size if size > len(key or b"") + len(value or b"") else None,
    }
    fits = sum(4 * len(name) + len(text or b"") + 8 for name, text in own_headers) <= MOST_HEADER_BYTES
    ours = [(name, str(fact).encode(errors="replace")) for name, fact in facts.items() if fact is not None]
    return Headed(key, value, [*own_headers, *ours] if fits else ours)
