"""InfluxDB's line protocol. Each point is a message `{"name", "tags", "fields", "timestamp"}`."""

import re
from typing import Any

import orjson
from line_protocol_parser import LineFormatError, parse_line

from schemas.rejections import Reason
from stream_app.sources.formats.decoder import Decoder, unless_partly
from stream_app.sources.paths import Foreign

# A comment, or the measurement and tags and then the rest, where only a quoted value may hold a newline.
_POINT = re.compile(r'\s*+(#.*|(?:\\.|[^ \n])++(?:="(?:\\[\s\S]|[^"\\])*+"|\\.|.)*+)?')


class Influx(Decoder):
    def decode(self, record: Foreign) -> bytes | None:
        value, stamp_ms = record.value or b"", record.stamp_ms
        try:
            lines = value.decode("utf-8-sig" if value[0] == 0xEF else "utf-8").split("\n")
            messages = [_message(point, stamp_ms) for line in lines if line and (point := parse_line(line))]
        except (LineFormatError, UnicodeError):
            messages = _point_by_point(value, stamp_ms)
        return orjson.dumps(messages[0] if len(messages) == 1 else messages) if messages else None


def _point_by_point(value: bytes, stamp_ms: int) -> list[dict[str, Any]]:
    messages, bad, complaint = [], [], ""
    for line in filter(None, _POINT.findall(value.decode("utf-8-sig", "surrogateescape"))):
        content = line.encode(errors="surrogateescape")
        try:
            # Decoded again, strictly, because the parser crashes the process on bytes that are not UTF-8.
            if point := parse_line(content.decode()):
                messages.append(_message(point, stamp_ms))
        except (LineFormatError, UnicodeError) as error:
            complaint = complaint or ("It is not UTF-8." if isinstance(error, UnicodeError) else str(error))
            bad.append(content)
    if bad:
        message = f"{len(bad)} of its lines are not line protocol. The first: {complaint} Check the source's `format`."
        raise unless_partly(Reason.UNDECODABLE, message, messages, b"\n".join(bad))
    return messages


def _message(point: dict[str, Any], stamp_ms: int) -> dict[str, Any]:
    time = stamp_ms if point["time"] is None else point["time"]
    return {"name": point["measurement"], "tags": point["tags"], "fields": point["fields"], "timestamp": time}
