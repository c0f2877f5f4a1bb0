"""The published contracts: JSON Schemas and an AsyncAPI 3 document. `python -m schemas.contracts DIR` writes them."""

import sys
from pathlib import Path
from typing import Annotated, Any, Literal

import orjson
from pydantic import BaseModel, Field, create_model
from pydantic.json_schema import GenerateJsonSchema, models_json_schema

from schemas.fields import EXTRAS, FIELDS, LABELS, MOST_ID_BYTES, SAYS
from schemas.messages import ADVISORY_VERSION, EVENTS, MOST_RECORD_BYTES, Advisory, Id, Time
from schemas.rejections import Reason
from schemas.work_message import Downtime, WorkPart

Json = dict[str, Any]
_Digits = Annotated[str, Field(pattern=r"^-?\d+$")]
_DIALECT = "http://json-schema.org/draft-07/schema#"  # The one that AsyncAPI builds on.
_INPUTS = {  # by the field that makes it one: its name, what it is, and its optional fields
    "damage": ("Shock", "A reading of one shock.", ("time", *EXTRAS, "measures", "reporting")),
    "level": ("Level", "A reading of the level so far.", ("time", *EXTRAS, "measures", "reporting")),
    "measures": ("Measures", "A reading of any of the type's measures.", ("time", *EXTRAS, "reporting")),
    "machine": (
        "MachineMeasures",
        "A reading for every part of a machine.",
        ("time", "group", "meter", "placed", "reporting"),
    ),
    "event": ("Event", "Something done to a component.", ("time", *EXTRAS, "to", "measures", *LABELS)),
    "tick": (
        "Tick",
        "A planned downtime of the fleet, one group or one component.",
        ("time", "next", "group", "component", "placed", "replayed"),
    ),
}
_NULL = {"type": "null"}
_TOPICS = {
    "readings": ("receive", "Input", "Readings and events, under any key."),
    "ticks": ("receive", "Ticks", "Planned downtimes."),
    "advisories": ("send", "Advisory", "Keyed by component. Subscribe with isolation.level=read_committed."),
    "downtimes": ("send", "Downtime", "One for each finished tick. Subscribe with isolation.level=read_committed."),
    "work": ("send", "WorkPart", "Each downtime's work list. Subscribe with isolation.level=read_committed."),
    "rejected": ("send", "Rejection", "Refused input. Subscribe with isolation.level=read_committed."),
}


class RejectionHeaders(BaseModel):
    """Why an input was refused. The record itself has the input's key and bytes."""

    reason: Reason
    message: str = Field(min_length=1, description="The cause and the remedy, in plain words.")
    origin: str = Field(pattern=r"^(mqtt:|[\w.-]+/\d+/\d+$)", description="TOPIC/PARTITION/OFFSET, or mqtt:TOPIC.")
    timestamp: _Digits | None = Field(None, description="The input's own Kafka timestamp, in ms.")
    element: _Digits | None = Field(None, description="Its place in an array.")
    truncated: _Digits | None = Field(None, description="The full size of bytes that were too many to copy.")


class _WithoutFieldTitles(GenerateJsonSchema):
    def field_title_should_be_set(self, schema: object) -> bool:
        return False


def documents() -> dict[str, bytes]:
    """The content of each file, by its name."""
    roots = {"readings": "Input", "ticks": "Ticks", "advisories": "Advisory", "rejected-headers": "RejectionHeaders"}
    roots |= {"downtimes": "Downtime", "work": "WorkPart"}
    files = {f"{stem}.schema.json": _standalone(root) for stem, root in roots.items()} | {"asyncapi.json": _asyncapi()}
    options = orjson.OPT_INDENT_2 | orjson.OPT_APPEND_NEWLINE
    return {name: orjson.dumps(document, option=options) for name, document in files.items()}


def _model(says: str) -> type[BaseModel]:
    title, description, optional = _INPUTS[says]
    entries: Json = {}
    for name in dict.fromkeys((says, "measures", *optional) if says == "machine" else ("component", says, *optional)):
        field, default = FIELDS[name], None if name in optional else ...
        number = Annotated[float if field.form == "number" else int, Field(ge=field.least, le=field.most)]  # type: ignore[valid-type]
        form: Any = {"id": Id, "time": Time, "flag": bool, "event": Literal[*EVENTS]}.get(field.form, number)
        # Older messages may have anything under these names.
        form = Any if field.form in ("label", "reporting") or (name == "machine" and name in optional) else form
        if field.form == "measures":  # beside another field it may be anything, for a type that ignores it
            form = Any if name in optional else dict[str, float | str | bool | None]
        entries[name] = form | None if name in optional else form, Field(default, description=field.description)
    return create_model(title, __doc__=description, **entries)


def _definitions(base: str) -> Json:
    """Every schema, with the rules between fields that the models leave to the core. Null counts as absent."""
    models: list[Any] = [*map(_model, _INPUTS), Advisory, Downtime, WorkPart, RejectionHeaders]
    schemas = models_json_schema(
        [(model, "validation") for model in models], ref_template=base + "{model}", schema_generator=_WithoutFieldTitles
    )[1]["$defs"]
    for field, (name, _, _) in _INPUTS.items():
        schemas[name]["properties"] |= {other: _NULL for other in SAYS if other != field}
    schemas["MachineMeasures"]["properties"]["component"] = _NULL
    schemas["Event"]["if"] = {"properties": {"event": {"const": "corrected"}}}
    schemas["Event"]["then"] = {"required": ["to"], "properties": {"to": {"type": "number"}}}
    schemas["Message"] = {"oneOf": [{"$ref": base + name} for name, _, _ in _INPUTS.values()]}
    limits = f"At most {MOST_RECORD_BYTES} bytes a record, and {MOST_ID_BYTES} bytes of UTF-8 an id."
    for name, one in (("Input", "Message"), ("Ticks", "Tick")):
        schemas[name] = {
            "title": name,
            "description": f"One {one.lower()} or an array of them. Unknown fields are ignored. {limits}",
            "oneOf": [{"$ref": base + one}, {"type": "array", "minItems": 1, "items": {"$ref": base + one}}],
        }
    return schemas


def _standalone(root: str) -> Json:
    """A schema with the definitions that it uses."""
    base = "#/definitions/"
    definitions = _definitions(base)
    used = [root]
    for name in used:
        text = orjson.dumps(definitions[name]).decode()
        used += [other for other in definitions if f'"{base}{other}"' in text and other not in used]
    return {"$schema": _DIALECT, **definitions[root], "definitions": {name: definitions[name] for name in used[1:]}}


def _asyncapi() -> Json:
    base = "#/components/schemas/"
    messages: Json = {name: {"payload": {"$ref": base + name}} for _, name, _ in _TOPICS.values()}
    messages["Rejection"] = {
        "contentType": "application/octet-stream",
        "headers": {"$ref": base + "RejectionHeaders"},
        "payload": {"description": "The input's own bytes; of an array, the one element."},
    }
    return {
        "asyncapi": "3.0.0",
        "info": {
            "title": "wearcast",
            "version": str(ADVISORY_VERSION),
            "description": "The workers' topics. They learn each part's wear, and say which parts to replace.",
        },
        "defaultContentType": "application/json",
        "servers": {"kafka": {"host": "localhost:9092", "protocol": "kafka"}},
        "channels": {
            topic: {
                "address": f"{{prefix}}.{topic}",
                "description": description,
                "parameters": {"prefix": {"description": "The value of --prefix.", "default": "wearcast"}},
                "messages": {message: {"$ref": f"#/components/messages/{message}"}},
            }
            for topic, (_, message, description) in _TOPICS.items()
        },
        "operations": {
            f"{action}{topic.title()}": {"action": action, "channel": {"$ref": f"#/channels/{topic}"}}
            for topic, (action, _, _) in _TOPICS.items()
        },
        "components": {"messages": messages, "schemas": _definitions(base)},
    }


if __name__ == "__main__":
    [folder] = map(Path, sys.argv[1:])
    folder.mkdir(parents=True, exist_ok=True)
    for file_name, content in documents().items():
        (folder / file_name).write_bytes(content)
