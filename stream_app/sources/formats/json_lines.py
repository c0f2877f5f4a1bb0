"""JSON Lines in one record (jsonlines.org). Any other value passes as it is, for the mapping to read or refuse."""

import codecs

import orjson

from schemas.rejections import Reason
from stream_app.core.records import Records
from stream_app.sources.formats.decoder import Decoder, PartlyRejectedError
from stream_app.sources.paths import Foreign


class JsonLines(Decoder):
    _has_met_lines = False

    def passes(self, records: Records) -> bool:
        return not self._has_met_lines

    def decode(self, record: Foreign) -> bytes | None:
        value = record.value or b""
        if b"\n" not in value or _is_json(value := value.removeprefix(codecs.BOM_UTF8)):  # it may be indented
            return record.value
        good, bad = [], {}
        for number, line in enumerate(value.split(b"\n"), 1):
            if line := line.strip():
                if line.startswith((b"{", b"[")) and _is_json(line):
                    good.append(line if line.startswith(b"{") else line[1:-1].strip())
                else:
                    bad[number] = line
        if len(bad) > len(good):  # more likely one broken document, whose lines mean nothing alone
            return record.value
        self._has_met_lines = True
        document = b"[%b]" % b",".join(filter(None, good))
        if bad:
            message = f"{len(bad)} of its lines are not JSON objects, the first being line {min(bad)}."
            raise PartlyRejectedError(Reason.NOT_JSON, message, document, b"\n".join(bad.values()))
        return document


def _is_json(text: bytes) -> bool:
    try:
        orjson.loads(text)
    except orjson.JSONDecodeError:
        return False
    return True
