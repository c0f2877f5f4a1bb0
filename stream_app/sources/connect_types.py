"""The logical types of Kafka Connect and Debezium whose plain value would be misread, by their schemas' names."""

import base64
import math
from collections.abc import Callable
from datetime import datetime, timedelta
from functools import partial
from typing import Any, TypeGuard

VARIABLE_SCALE_DECIMAL = "io.debezium.data.VariableScaleDecimal"
_MOST_DECIMAL_BYTES = 128  # Oracle's largest NUMBER takes 106, at the scale of 127 that Connect gives it
_MOST_DEPTH = 32
_EPOCH = datetime(1970, 1, 1)


def decimal(digits: bytes, scale: int) -> int | float:
    """Of a big-endian whole number, and how many of its digits follow the point."""
    if len(digits) > _MOST_DECIMAL_BYTES:
        raise ValueError(f"a decimal has over {_MOST_DECIMAL_BYTES} bytes")
    whole = int.from_bytes(digits, signed=True)
    if not scale and abs(whole) < 2**63:
        return whole
    number = float(f"{whole}e{-scale}")
    is_long_id = scale > 0 and 2**53 <= abs(number) < 2**63 and not whole % 10**scale  # which a float would round
    return whole // 10**scale if is_long_id else number


def _decimal(digits: str | bytes, parameters: dict[str, Any]) -> int | float:
    content = base64.b64decode(digits, validate=True) if isinstance(digits, str) else digits
    if not math.isfinite(number := decimal(content, int(parameters["scale"]))):
        raise OverflowError
    return number


def _wall_clock(nanoseconds_each: int, count: int, _: Any) -> str:
    """Without a zone, so that the source's `timezone` applies."""
    if type(count) is not int:
        raise TypeError
    return (_EPOCH + timedelta(microseconds=count * nanoseconds_each // 1000)).isoformat()


_days = partial(_wall_clock, 86_400 * 10**9)
# Each is given the value and its schema's parameters. Connect's own Timestamp is a true epoch time, and needs none.
_READERS: dict[str, Callable[[Any, Any], Any]] = {
    "org.apache.kafka.connect.data.Decimal": _decimal,
    "org.apache.kafka.connect.data.Date": _days,
    VARIABLE_SCALE_DECIMAL: lambda number, _: _decimal(number["value"], number),
    "io.debezium.time.Date": _days,
    "io.debezium.time.Timestamp": partial(_wall_clock, 10**6),
    "io.debezium.time.MicroTimestamp": partial(_wall_clock, 10**3),
    "io.debezium.time.NanoTimestamp": partial(_wall_clock, 1),
    "io.debezium.time.IsoDate": lambda text, _: text.removesuffix("Z"),
    "io.debezium.time.IsoTimestamp": lambda text, _: text.removesuffix("Z"),
}


def is_logical(name: Any) -> TypeGuard[str]:
    return isinstance(name, str) and name in _READERS


def logical_value(name: str, value: Any, parameters: Any) -> Any:
    """One that does not fit its type stays as it is, so that it spoils no other field."""
    try:
        return _READERS[name](value, parameters)
    except (ValueError, TypeError, LookupError, AttributeError, OverflowError):
        return value


def by_schema(value: Any, schema: Any, depth: int = 0) -> Any:
    """A payload with its logical types read, by the schema that Connect's JsonConverter writes beside it."""
    if value is None or not isinstance(schema, dict) or depth > _MOST_DEPTH:
        return value
    if is_logical(name := schema.get("name")):
        return logical_value(name, value, schema.get("parameters"))
    if isinstance(value, list) and "items" in schema:
        return [by_schema(item, schema["items"], depth + 1) for item in value]
    if isinstance(value, list) and "values" in schema:  # a map whose keys are no texts is a list of pairs
        return [
            [pair[0], by_schema(pair[1], schema["values"], depth + 1)]
            if isinstance(pair, list) and len(pair) == 2
            else pair
            for pair in value
        ]
    if isinstance(value, dict) and "values" in schema:
        return {key: by_schema(part, schema["values"], depth + 1) for key, part in value.items()}
    if isinstance(value, dict) and isinstance(fields := schema.get("fields"), list):
        return value | {
            key: by_schema(value[key], field, depth + 1)
            for field in fields
            if isinstance(field, dict) and isinstance(key := field.get("field"), str) and key in value
        }
    return value
