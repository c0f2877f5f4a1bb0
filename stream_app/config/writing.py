"""Settings as TOML, in the form that people write them."""

from typing import Any

import tomlkit
from tomlkit.items import Array, Item, Table, Trivia

_OWN_TABLES = ("adaptive", "learned")


def as_toml(settings: dict[str, Any]) -> str:
    """Of `types` and any other sections."""
    whole, types = tomlkit.document(), tomlkit.table(is_super_table=True)
    for name, keys in settings.get("types", {}).items():
        types[name] = _table(keys)
    whole.update({"types": types} | {title: keys for title, keys in settings.items() if title != "types"})
    return tomlkit.dumps(whole)


def inline(value: Any) -> Item:
    if isinstance(value, list):
        (array := tomlkit.array()).extend(map(inline, value))
        return array
    if isinstance(value, dict):
        table = tomlkit.inline_table()
        table.update({key: inline(part) for key, part in value.items()})
        return table
    return tomlkit.item(int(value) if isinstance(value, float) and value.is_integer() else value)


def fitted_value(value: Any) -> Any:
    """A list of anything but weights gets a line for each element."""
    if not isinstance(value, list) or isinstance(value[0], float):
        return value
    # tomlkit indexes an array anew at each append, which is too slow for a forest.
    return Array([inline(part) for part in value], Trivia(), multiline=True)


def _table(keys: dict[str, Any]) -> Table:
    table = tomlkit.table()
    table.update({key: inline(value) for key, value in keys.items() if key not in _OWN_TABLES})
    for title in filter(keys.__contains__, _OWN_TABLES):
        table[title] = tomlkit.table()
        table[title].update({key: fitted_value(value) for key, value in keys[title].items()})
    return table
