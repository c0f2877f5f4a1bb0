"""The plant's decisions in the latest work lists. A list may be read before its advisories, or after them."""

from typing import Any

from schemas.work_message import Decision, WorkPart


class Decisions:
    """Only of the listed parts: for any other, the decision is its own advice to keep running."""

    def __init__(self) -> None:
        self._by_group: dict[str | None, dict[str, tuple[tuple, dict[str, Any]]]] = {}

    def take(self, value: bytes) -> list[str]:
        """A record of the work topic. Gives the components that it may have changed, or raises ValueError."""
        part, changed = WorkPart.model_validate_json(value or b""), list[str]()
        if part.part == 1:
            for group in [*self._by_group] if part.group is None else [part.group]:
                changed += self._by_group.pop(group, ())
        entry: Any
        for entry in part.components:
            occasion = part.tick, entry.time, entry.life, entry.advice
            decision = {name: getattr(entry, name) for name in Decision.model_fields}
            self._by_group.setdefault(entry.group, {})[entry.component] = occasion, decision
            changed.append(entry.component)
        return changed

    def on(self, advisory: dict[str, Any]) -> dict[str, Any]:
        """What a list adds to this very advisory, if anything."""
        occasion, decision = self._by_group.get(advisory["group"], {}).get(advisory["component"], ((), {}))
        return decision if occasion == tuple(advisory[name] for name in ("tick", "time", "life", "action")) else {}
