"""What a message means: the plain reading of one record, which accepts every valid form and explains every refusal."""

import re
from dataclasses import dataclass
from typing import Any

import orjson

from schemas.component_type import LARGEST
from schemas.messages import EVENTS, MOST_ID_BYTES, MOST_RECORD_BYTES, Kind
from schemas.rejections import Reason, RejectedError
from schemas.times import iso_seconds
from stream_app.core.inputs import Form

MOST_ELEMENTS = 50_000  # more valid messages than this don't fit in a record
LARGEST_TIME = 1e20
_FIELDS = (
    *("component", "time", "damage", "level", "event", "to", "type", "group", "meter", "seq"),
    *("tick", "next", "placed", "replayed"),
)
_ISO_START = re.compile(r"(19|[2-4]\d)\d\d(-|\d{4}T)", re.ASCII | re.IGNORECASE)


@dataclass(slots=True)
class Message:
    kind: Kind
    component: bytes
    group: bytes
    time: float
    time_form: Form
    type: bytes = b""
    tick: bytes = b""
    value: float = 0.0
    meter: float | None = None
    seq: int | None = None
    next: float = 0.0
    next_form: Form = Form.ABSENT
    placed: bool = False
    replayed: bool = False


def load(value: bytes | None) -> Any:
    """The JSON in a record's value."""
    if not value:
        raise RejectedError(Reason.EMPTY, "The record has no value. Send a JSON object, or an array of them.")
    if len(value) > MOST_RECORD_BYTES:
        raise RejectedError(Reason.TOO_LARGE, f"The record has {len(value)} bytes; the limit is 1 MiB. Split it.")
    if value[0] == 0:
        raise RejectedError(
            Reason.UNSUPPORTED_FORMAT,
            "The value is framed by a schema registry (Avro, Protobuf or JSON Schema). Send plain JSON here, "
            "or read framed JSON from its own topic through [[sources]].",
        )
    try:
        content = orjson.loads(value.removeprefix(b"\xef\xbb\xbf"))
    except orjson.JSONDecodeError as error:
        raise RejectedError(Reason.NOT_JSON, f"The value is not JSON in UTF-8: {error}.") from None
    if content == []:
        raise RejectedError(Reason.EMPTY, "The array is empty. Send at least one message.")
    if isinstance(content, list) and len(content) > MOST_ELEMENTS:
        raise RejectedError(Reason.TOO_LARGE, f"The array has more than {MOST_ELEMENTS} elements. Split it.")
    return content


def parse(fields: Any) -> Message:
    """One message. A field that is null counts as absent."""
    if not isinstance(fields, dict):
        raise RejectedError(Reason.NOT_AN_OBJECT, f"A message must be a JSON object, not {_shown(fields)}.")
    said = [name for name in ("damage", "level", "event", "tick") if fields.get(name) is not None]
    if not said:
        raise RejectedError(Reason.MISSING_FIELD, "A message needs one of `damage`, `level`, `event` and `tick`.")
    if len(said) > 1:
        raise RejectedError(Reason.CONFLICTING_FIELDS, f"The message has `{said[0]}` and `{said[1]}`. Send only one.")
    message = Message(Kind.TICK, _id(fields, "component"), _id(fields, "group"), *_time(fields, "time"))
    if said == ["tick"]:
        message.tick = _id(fields, "tick")
        message.next, message.next_form = _time(fields, "next")
        message.placed, message.replayed = fields.get("placed") is True, fields.get("replayed") is True
        return message
    if not message.component:
        raise RejectedError(Reason.MISSING_FIELD, "The message needs `component`, the id of the part.")
    message.kind, message.value = _content(fields, said[0])
    message.type, message.seq = _id(fields, "type"), _seq(fields)
    message.meter = None if fields.get("meter") is None else _number(fields, "meter", 0)
    return message


def essentials(value: bytes) -> dict[str, Any]:
    """A valid message with the same meaning and a small size, whatever else it carried."""
    fields = load(value)
    kept = {name: fields[name] for name in _FIELDS if isinstance(fields.get(name), str | int | float)}
    return {name: part[:MOST_ID_BYTES] if isinstance(part, str) else part for name, part in kept.items()}


def _content(fields: dict, name: str) -> tuple[Kind, float]:
    if name == "damage":
        return Kind.DAMAGE, _number(fields, name, 0)
    if name == "level":
        return Kind.LEVEL, _number(fields, name, -LARGEST)
    kind = EVENTS.get(fields[name].lower()) if isinstance(fields[name], str) else None
    if kind is None:
        raise RejectedError(Reason.UNKNOWN_EVENT, f"`event` is {_shown(fields[name])}. Use {', '.join(EVENTS)}.")
    if kind != Kind.CORRECTED:
        return kind, 0.0
    if fields.get("to") is None:
        raise RejectedError(Reason.MISSING_FIELD, "A `corrected` event needs `to`, the true level.")
    return kind, _number(fields, "to", -LARGEST)


def _id(fields: dict, name: str) -> bytes:
    text = fields.get(name)
    if text is None:
        return b""
    if not isinstance(text, str) or not 0 < len(encoded := text.encode()) <= MOST_ID_BYTES:
        raise RejectedError(
            Reason.BAD_ID, f"`{name}` must be a string of 1 to {MOST_ID_BYTES} bytes, not {_shown(text)}."
        )
    return encoded


def _number(fields: dict, name: str, least: float) -> float:
    number = fields[name]
    if type(number) not in (int, float) or not least <= number <= LARGEST:
        raise RejectedError(
            Reason.BAD_VALUE, f"`{name}` must be a number from {least:g} to {LARGEST:g}, not {_shown(number)}."
        )
    return float(number)


def _seq(fields: dict) -> int | None:
    seq = fields.get("seq")
    if seq is not None and (type(seq) not in (int, float) or not 0 <= seq < 2**62 or seq % 1):
        raise RejectedError(Reason.BAD_VALUE, f"`seq` must be a whole number from 0 to 2^62, not {_shown(seq)}.")
    return None if seq is None else int(seq)


def _time(fields: dict, name: str) -> tuple[float, Form]:
    time = fields.get(name)
    if time is None:
        return 0.0, Form.ABSENT
    if type(time) in (int, float) and abs(time) < LARGEST_TIME:
        return float(time), Form.NUMBER
    try:
        if isinstance(time, str) and len(time) <= 64 and _ISO_START.match(time):
            return iso_seconds(time), Form.ISO
    except ValueError:
        pass
    raise RejectedError(
        Reason.BAD_TIME,
        f'`{name}` must be a number or an ISO 8601 time like "2026-03-02T09:14:07Z", not {_shown(time)}.',
    )


def _shown(value: object) -> str:
    """A short, one-line picture of a user's value."""
    if isinstance(value, list | dict):
        return "an array" if isinstance(value, list) else "an object"
    text = orjson.dumps(value).decode()
    return text if len(text) <= 40 else f"{text[:40]}…"
