"""All that programs may rely on, as plain data. `python -m tests.surface` prints it, for a release's fixture."""

import inspect
import re
from enum import EnumType
from typing import get_args

import orjson
import typer

import wearcast
from schemas.config import Config
from schemas.contracts import documents
from schemas.rejections import Reason
from stream_app.cli.main import build_app
from stream_app.dashboard.routes import routes
from stream_app.notifier.metrics import NotifierMetrics
from stream_app.worker.metrics import Metrics


def choices(annotation):
    if isinstance(annotation, EnumType):
        return [one.value for one in annotation]
    return (
        [annotation] if isinstance(annotation, str) else [word for one in get_args(annotation) for word in choices(one)]
    )


def commands():
    found = {}
    for name, command in typer.main.get_command(build_app([])).commands.items():
        found[name] = {"required": sorted(one.opts[0] for one in command.params if one.required)}
        for one in command.params:
            facts = {"many": one.multiple or one.nargs == -1, "flag": getattr(one, "is_flag", False)}
            facts |= {"env": one.envvar, "default": str(one.default), "takes": choices(one.type_descriptor.annotation)}
            flags = [*one.opts, *one.secondary_opts] if one.opts[0].startswith("-") else ["FILE"]
            found[name] |= dict.fromkeys(flags, facts)
        found[name]["required"] = [flag if flag.startswith("-") else "FILE" for flag in found[name]["required"]]
    return found


def arguments(function):
    given = inspect.signature(function).parameters.values()
    found = {"required": [one.name for one in given if one.default is one.empty and one.kind != one.VAR_KEYWORD]}
    for place, one in enumerate(given):
        default = {} if one.default is one.empty else {"default": repr(one.default)}
        found[one.name] = default | ({"place": place} if one.kind == one.POSITIONAL_OR_KEYWORD else {})
    return found


def python():
    public = {name: getattr(wearcast, name) for name in wearcast.__all__} | {"Model.save": wearcast.Model.save}
    return {name: {} if one is wearcast.WearcastError else arguments(one) for name, one in public.items()}


def fields(definitions, is_input=True):
    """Each object's fields, with the words that a field may hold."""

    def words(schema):
        return sorted(set(re.findall(r"\w+", " ".join(re.findall(r'"enum":\[(.*?)\]', orjson.dumps(schema).decode())))))

    return {
        name: {field: words(schema) for field, schema in one["properties"].items()}
        | ({"required": one.get("required", [])} if is_input else {})
        for name, one in definitions.items()
        if "properties" in one
    }


def surface():
    schemas = orjson.loads(documents()["asyncapi.json"])
    messages, config = schemas["components"]["schemas"], Config.model_json_schema()
    outputs = {name: messages.pop(name) for name in ("Advisory", "RemainingLife", "RejectionHeaders")}
    metrics = [*Metrics().registry._collector_to_names, *NotifierMetrics().registry._collector_to_names]
    return {
        "commands": commands(),
        "python": python(),
        "topics": [channel["address"] for channel in schemas["channels"].values()],
        "messages": fields(messages) | fields(outputs, is_input=False),
        "reasons": [reason.value for reason in Reason],
        "configuration": fields(config.pop("$defs") | {"Config": config}),
        "routes": [f"{one.method} {one.path}" for one in routes if one.path.startswith(("/api", "/healthz"))],
        "metrics": {one._name: [one._type, *one._labelnames] for one in metrics if hasattr(one, "_name")},
    }


if __name__ == "__main__":
    print(orjson.dumps(surface(), option=orjson.OPT_INDENT_2).decode())
