"""What a message means: the plain reading of one record, which accepts every valid form and explains every refusal."""

import re
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import orjson

from schemas.fields import FIELDS, MOST_ID_BYTES, MOST_MEASURES_BYTES, SAYS
from schemas.messages import EVENTS, MOST_RECORD_BYTES, REPORTINGS, Kind, Reporting
from schemas.rejections import Reason, RejectedError
from schemas.times import iso_seconds
from stream_app.core.inputs import Form

MOST_ELEMENTS = 50_000  # more valid messages than this don't fit in a record
LARGEST_TIME = 1e20
_ISO_START = re.compile(r"(19|[2-4]\d)\d\d(-|\d{4}T)", re.ASCII | re.IGNORECASE)


@dataclass(slots=True)
class Message:
    kind: Kind
    component: bytes
    group: bytes
    time: float
    time_form: Form
    machine: bytes = b""
    type: bytes = b""
    tick: bytes = b""
    measures: bytes = b""  # as JSON
    value: float = 0.0
    meter: float | None = None
    seq: float | None = None
    threshold: float | None = None
    next: float = 0.0
    next_form: Form = Form.ABSENT
    event_id: str = ""
    of_id: str = ""
    of: float = 0.0
    of_form: Form = Form.ABSENT
    placed: bool = False
    replayed: bool = False
    shared: bool = False
    reporting: Reporting = Reporting.UNSAID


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
    said = [name for name in SAYS if fields.get(name) is not None]
    if not (said := said or ["measures"] * isinstance(fields.get("measures"), dict)):
        raise RejectedError(
            Reason.MISSING_FIELD,
            "A message needs one of `damage`, `level`, `event` and `tick`, or an object `measures`.",
        )
    if len(said) > 1:
        raise RejectedError(Reason.CONFLICTING_FIELDS, f"The message has `{said[0]}` and `{said[1]}`. Send only one.")
    message = Message(Kind.TICK, _id(fields, "component"), _id(fields, "group"), *_time(fields, "time"))
    if said == ["tick"]:
        message.tick = _id(fields, "tick")
        message.next, message.next_form = _time(fields, "next")
        message.placed, message.replayed = fields.get("placed") is True, fields.get("replayed") is True
        return message
    message.machine = _machine(fields.get("machine"))
    if message.machine and said == ["measures"]:
        message.placed = not message.component and fields.get("placed") is True
        message.shared = bool(message.component) and fields.get("shared") is True
    elif not message.component:
        rule = " Only `measures` can be sent for a whole `machine`." * bool(message.machine)
        raise RejectedError(Reason.MISSING_FIELD, f"The message needs `component`, the id of the part.{rule}")
    message.kind, message.value = _content(fields, said[0])
    message.type, message.seq, message.meter = _id(fields, "type"), _checked(fields, "seq"), _checked(fields, "meter")
    message.threshold = _checked(fields, "threshold_level")
    message.measures = b"" if fields.get("measures") is None else orjson.dumps(_measures(fields["measures"]))
    message.reporting = REPORTINGS.get(label(fields.get("reporting")), Reporting.UNSAID)
    if message.reporting and message.measures == b"{}":
        message.measures = b""
    if message.kind > Kind.MEASURES:
        message.event_id = label(fields.get("event_id"))
    if message.kind == Kind.REVERTED:
        message.of_id = label(fields.get("of"))
        message.of, message.of_form = time_in(message.of_id)
    return message


def label(value: object) -> str:
    """An `event_id` or an `of`. The number 17 and the text "17" are one id, since a file cannot tell them apart."""
    if isinstance(value, float) and value.is_integer():
        return f"{value:.0f}"
    return str(value)[:MOST_ID_BYTES] if type(value) in (str, int, float) else ""


def _machine(value: object) -> bytes:
    """Older messages may have anything under this name, so what is no id is passed over."""
    name = value if isinstance(value, str) else label(value)
    return name.encode() if FIELDS["machine"].allows(name) else b""


def time_in(text: str) -> tuple[float, Form]:
    """What a label would be as a time."""
    with suppress(ValueError):
        text = float(text)  # type: ignore[assignment]
    with suppress(RejectedError):
        return _time({"of": text}, "of")
    return 0.0, Form.ABSENT


def essentials(value: bytes) -> dict[str, Any]:
    """A valid message with the same meaning and a small size, whatever else it carried."""
    fields = load(value)
    kept = {name: fields[name] for name in FIELDS if isinstance(fields.get(name), str | int | float)}
    kept = {name: part for name, part in kept.items() if name != "machine" or _machine(part)}
    kept = {name: part[:MOST_ID_BYTES] if isinstance(part, str) else part for name, part in kept.items()}
    return kept if fields.get("measures") is None else kept | {"measures": _measures(fields["measures"])}


def _measures(given: Any) -> dict[str, Any]:
    """A type without measures ignores the field, whatever it holds. So a bad one is not refused yet, but made small."""
    is_flat = isinstance(given, dict) and not any(isinstance(value, dict | list) for value in given.values())
    return given if is_flat and len(orjson.dumps(given)) <= MOST_MEASURES_BYTES else {"unreadable": {}}


def _content(fields: dict, name: str) -> tuple[Kind, float]:
    if name == "measures":
        return Kind.MEASURES, 0.0
    if name != "event":
        return Kind[name.upper()], float(_checked(fields, name))
    kind = EVENTS.get(fields[name].lower()) if isinstance(fields[name], str) else None
    if kind is None:
        raise RejectedError(Reason.UNKNOWN_EVENT, f"`event` is {_shown(fields[name])}. Use {', '.join(EVENTS)}.")
    if kind != Kind.CORRECTED:
        return kind, 0.0
    if fields.get("to") is None:
        raise RejectedError(Reason.MISSING_FIELD, "A `corrected` event needs `to`, the true level.")
    return kind, float(_checked(fields, "to"))


def _id(fields: dict, name: str) -> bytes:
    return (_checked(fields, name) or "").encode()


def _checked(fields: dict, name: str) -> Any:
    value, field = fields.get(name), FIELDS[name]
    if value is None or field.allows(value):
        return value
    raise RejectedError(field.reason, f"`{name}` must be {field.wanted}, not {_shown(value)}.")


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
