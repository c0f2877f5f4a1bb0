"""Pydantic's findings about settings, told as the key, what is wrong and what is allowed."""

from collections.abc import Callable, Iterator
from difflib import get_close_matches
from pathlib import Path
from typing import Any, TypeVar, get_args

import orjson
from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from schemas.errors import WearcastError

Model = TypeVar("Model", bound=BaseModel)
_MOST_SHOWN = 20
_EXPECTED = {
    "model_type": "a table of keys",
    "dict_type": "a table of keys",
    "tuple_type": "a list in [ ]",
    "string_type": "text in quotes",
    "float_type": "a number, without quotes",
    "bool_type": "true or false",
    "bool_parsing": "true or false",
}


def validated(
    model: type[Model], settings: object, name_key: Callable[[str], str] = str, origin: Path | None = None
) -> Model:
    """The settings as the model, or a WearcastError with a line for every mistake."""
    try:
        return model.model_validate(settings, context={"directory": origin.parent} if origin else None)
    except ValidationError as error:
        mistakes = error.errors()
    lines = []
    for mistake in mistakes[:_MOST_SHOWN]:
        key = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in mistake["loc"])[1:]
        lines.append(": ".join(filter(None, (str(origin or ""), key and name_key(key), _explain(model, mistake)))))
    if len(mistakes) > _MOST_SHOWN:
        lines.append(f"... and {len(mistakes) - _MOST_SHOWN} more.")
    raise WearcastError("\n".join(lines))


def _explain(model: type[BaseModel], mistake: ErrorDetails) -> str:
    match mistake["type"]:
        case "missing":
            return "is missing; add it."
        case "extra_forbidden":
            return _explain_unknown(model, mistake["loc"])
        case "value_error":
            return mistake["msg"].removeprefix("Value error, ").rstrip(".") + "."
        case code:
            rule = f"must be {_EXPECTED[code]}" if code in _EXPECTED else mistake["msg"].replace("Input should", "must")
            if any(part == "kafka" or "password" in str(part) for part in mistake["loc"]):
                return f"{rule}."  # the value may be a secret
            return f"{rule}, not {_shown(mistake['input'])}."


def _shown(value: object) -> str:
    if isinstance(value, dict | list):
        return "a table" if isinstance(value, dict) else "a list"
    return orjson.dumps(value).decode()[:60] if isinstance(value, str | bool) else str(value)[:60]


def _explain_unknown(model: type[BaseModel], location: tuple[int | str, ...]) -> str:
    *parents, key = location
    for parent in parents:
        if field := model.model_fields.get(str(parent)):
            model = next(_models_in(field.annotation), model)
    allowed = [field.alias or name for name, field in model.model_fields.items()]
    near = get_close_matches(str(key).lower(), allowed, n=1)
    return f"is not a key. Did you mean `{near[0]}`?" if near else f"is not a key. Allowed here: {', '.join(allowed)}."


def _models_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _models_in(argument)
