"""A version of the configuration, for people and for programs."""

from typing import Any

from schemas.versions import Version

_HOW = {"start": "a worker's start", "apply": "applied", "refit": "refitted"}


def described(version: Version) -> dict[str, Any]:
    return version.model_dump(exclude={"format", "content", "pieces"})


def origin(version: dict[str, Any]) -> str:
    """Such as "2026-03-02 06:00:00 UTC, applied by root"."""
    who = f" by {version['by']}" if version["by"] and version["how"] != "start" else ""
    return f"{version['time'][:19].replace('T', ' ')} UTC, {_HOW.get(version['how'], version['how'])}{who}"


def version_lines(version: Version) -> list[str]:
    models = ", ".join(f"{name} {model}" for name, model in version.models.items())
    head = f"Version {version.version}  {origin(described(version))}"
    return [head, *(f"  {change}" for change in version.changes), f"  Models: {models}"]
