"""How one configuration differs from another, in sentences."""

from collections.abc import Iterator
from typing import Any

import orjson

from stream_app.config.content import Content

_FITTED = ("arrivals", "damage", "adaptive", "learned")  # their numbers would tell a reader nothing
_LONGEST_VALUE, _MOST_NAMED, _MOST_CHANGES = 80, 3, 200


def changes_between(old: Content, new: Content) -> list[str]:
    found = [*_of_types(old.get("types", {}), new.get("types", {}))]
    for title in ("schedule", "work"):
        found += _of_section(title, old.get(title), new.get(title))
    for kind in ("parts", "machines"):
        found += _of_rows(kind, *(one.get("register", {}).get(kind, {}) for one in (old, new)))
    return found[:_MOST_CHANGES] + [f"And {len(found) - _MOST_CHANGES:,} more."] * (len(found) > _MOST_CHANGES)


def section_changes(title: str, was: dict[str, Any], now: dict[str, Any]) -> str:
    def change(key: str) -> str:
        if key not in now:
            return f"{key} removed" if key in _FITTED else f"{key} removed (was {_shown(was[key])})"
        if key in _FITTED:
            return f"{key} fitted anew"
        return f"{key} {_shown(was[key])} to {_shown(now[key])}" if key in was else f"{key} set to {_shown(now[key])}"

    found = [change(key) for key in now | was if was.get(key) != now.get(key)]
    return f"Changed [{title}]: {'; '.join(found)}." if found else f"[{title}] is as it was."


def _of_types(old: dict[str, Any], new: dict[str, Any]) -> Iterator[str]:
    for name in new | old:
        for change in _of_section(f"types.{name}", old.get(name), new.get(name)):
            yield change + " Its components keep their state, and get no advice." * (name not in new)


def _of_section(title: str, was: dict[str, Any] | None, now: dict[str, Any] | None) -> list[str]:
    if was is None or now is None:
        return [f"{'Added' if was is None else 'Removed'} [{title}]."] * (was != now)
    return [section_changes(title, was, now)] * (was != now)


def _of_rows(kind: str, old: dict[str, Any], new: dict[str, Any]) -> Iterator[str]:
    found = {
        "Added to": [name for name in new if name not in old],
        "Changed in": [name for name in new if old.get(name, new[name]) != new[name]],
        "Removed from": [name for name in old if name not in new],
    }
    for what, names in found.items():
        if names:
            more = f" and {len(names) - _MOST_NAMED:,} more" * (len(names) > _MOST_NAMED)
            yield f"{what} the register's {kind}: {', '.join(names[:_MOST_NAMED])}{more}."


def _shown(value: Any) -> str:
    if isinstance(value, dict | list):
        text = ", ".join(map(_shown, value.values() if isinstance(value, dict) else value))
        text = text if len(text) <= _LONGEST_VALUE else f"{text[:_LONGEST_VALUE]}…"
        return text if isinstance(value, dict) else f"[{text}]"
    return f"{value:.15g}" if isinstance(value, float) else orjson.dumps(value).decode()
