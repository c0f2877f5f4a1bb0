"""Putting newly fitted sections into a configuration that people have edited. All else stays as it was written."""

import tomllib
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import tomlkit

from schemas.type_costs import WORK_KEYS
from stream_app.config.changes import section_changes
from stream_app.config.writing import inline

Key = tuple[str, ...]
_RIVAL_COLUMNS = ({"level", "damage", "wide"}, {"component", "wide"})


def merged(old: str, new: str) -> tuple[str, list[str]]:
    """The old text with the new one's types, `assets` and `[columns]` keys, and a sentence on each change."""
    was, changes = tomllib.loads(old), []
    now = tomllib.loads(new := _with_work_keys(new, was.get("types", {})))
    for name, section in now["types"].items():
        before = was.get("types", {}).get(name)
        changes.append(
            f"Added [types.{name}]." if before is None else section_changes(f"types.{name}", before, section)
        )
        old = _with_section(old, ("types", name), new)
    if (given := now.get("columns", {})) and (columns := was.get("columns", {})) | given != columns:
        displaced = {key for rivals in _RIVAL_COLUMNS if rivals & given.keys() for key in rivals - given.keys()}
        displaced -= {"component"} if "wide" not in given else set()
        document = tomlkit.parse(old)
        table = document.setdefault("columns", tomlkit.table())
        for key in displaced & columns.keys():
            del table[key]
        table.update({key: value for key, value in given.items() if columns.get(key) != value})
        old = tomlkit.dumps(document)
        changes.append(section_changes("columns", columns, tomllib.loads(old)["columns"]))
    if (assets := now.get("assets")) and assets != was.get("assets"):
        (document := tomlkit.parse(old))["assets"] = assets
        old = tomlkit.dumps(document)
        changes.append(f'`assets` is now "{assets}".')
    return old, changes


def _with_work_keys(new: str, types: dict[str, Any]) -> str:
    """A type's hours, kinds of stop and spares are the user's own, and no fit has a say in them."""
    lines = []
    for line in new.splitlines(keepends=True):
        header = _header(line)
        own = types.get(header[1], {}) if len(header) == 2 and header[0] == "types" else {}
        lines += [line, *(f"{key} = {inline(own[key]).as_string()}\n" for key in WORK_KEYS if key in own)]
    return "".join(lines)


def _with_section(old: str, key: Key, new: str) -> str:
    """By lines, since tomlkit counts the comments above a section as part of the one before, and would drop them."""
    expected = tomllib.loads(old)
    expected.setdefault(key[0], {})[key[1]] = tomllib.loads(new)[key[0]][key[1]]
    new_lines, lines = new.splitlines(keepends=True), old.splitlines(keepends=True)
    section = "".join(line for span in _spans(new_lines, key) for line in new_lines[span]).rstrip() + "\n"
    spans = list(_spans(lines, key))
    for span in spans[::-1]:
        lines[span] = [section] * (span is spans[0])
    text = "".join(lines) if spans else f"{old.rstrip()}\n\n{section}".lstrip()
    with suppress(tomllib.TOMLDecodeError):
        if tomllib.loads(text) == expected:
            return text
    document = tomlkit.parse(old)  # the type was written inline, or with dotted keys
    document[key[0]][key[1]] = expected[key[0]][key[1]]
    return tomlkit.dumps(document)


def _spans(lines: list[str], key: Key) -> Iterator[slice]:
    """The runs of lines of this section and those under it, each up to its last line that is not a comment."""
    start, end = None, 0
    for number, line in enumerate([*lines, "[end]"]):
        if header := _header(line):
            is_own = header[: len(key)] == key
            if start is not None and not is_own:
                yield slice(start, end)
            start = (number if start is None else start) if is_own else None
        end = number + 1 if line.strip() and not line.lstrip().startswith("#") else end


def _header(line: str) -> Key:
    key: Key = ()
    with suppress(tomllib.TOMLDecodeError):
        table = tomllib.loads(line) if line.lstrip().startswith("[") else {}
        while isinstance(table, dict) and table:
            [(name, table)] = table.items()
            key += (name,)
    return key
