"""A long-running command's log, on standard error: a line per event, as text or as JSON."""

import logging
from enum import StrEnum

import orjson

from schemas.times import iso_text
from stream_app.reports.terminal import printable


class LogFormat(StrEnum):
    TEXT = "text"
    JSON = "json"


class _Formatter(logging.Formatter):
    def __init__(self, form: LogFormat) -> None:
        super().__init__()
        self._form = form

    def format(self, record: logging.LogRecord) -> str:
        time, level = iso_text(round(record.created, 3)), record.levelname.lower()
        trace = self.formatException(record.exc_info) if record.exc_info else None
        if self._form == LogFormat.JSON:
            fields = {"time": time, "level": level, "logger": record.name, "message": record.getMessage()}
            return orjson.dumps(fields | ({"exception": trace} if trace else {})).decode()
        message = printable(record.getMessage()).replace("\n", "\\n")
        return f"{time[:19]}Z {level:7} {message}" + (f"\n{trace}" if trace else "")


def start_logging(form: LogFormat, verbose: bool) -> None:
    """Faust and aiokafka log every retry, so they are heard only when `verbose`."""
    handler = logging.StreamHandler()
    handler.setFormatter(_Formatter(form))
    logging.basicConfig(level=logging.INFO if verbose else logging.CRITICAL + 1, handlers=[handler], force=True)
    logging.getLogger("stream_app").setLevel(logging.DEBUG if verbose else logging.INFO)
    logging.getLogger("stream_app.kafka.client").setLevel(logging.getLogger().level)  # our subclasses of Faust
